//! Tracks who has each image of a swapchain: the application, the queue, or nobody.
//!
//! Idle images are handed out in the order in which they came back. An error from the window system lasts for the
//! rest of the swapchain's life.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::window::{Fit, Presenter};

pub struct Rotation {
    presenter: Arc<dyn Presenter>,
    ledger: Arc<Ledger>,
}

struct Ledger {
    state: Mutex<State>,
    frame_finished: Condvar,
}

struct State {
    idle: VecDeque<usize>,
    frames_in_flight: usize,
    /// What the window system said about the latest frame.
    status: VkResult<Fit>,
    /// Damage is relative to the frame before, so it means nothing for the first.
    has_presented: bool,
    is_retired: bool,
}

impl Rotation {
    pub fn new(presenter: Arc<dyn Presenter>, image_count: usize) -> Self {
        let idle = (0..image_count).collect();
        let state =
            State { idle, frames_in_flight: 0, status: Ok(Fit::Exact), has_presented: false, is_retired: false };
        Self { presenter, ledger: Arc::new(Ledger { state: Mutex::new(state), frame_finished: Condvar::new() }) }
    }

    /// Takes an image that nobody reads or writes any more. Fails with `TIMEOUT` if there is none in time.
    pub fn acquire(&self, timeout: Duration) -> VkResult<(usize, Fit)> {
        let deadline = Instant::now().checked_add(timeout);
        let mut state = self.ledger.state.lock();
        let mut is_last_try = false;
        loop {
            let fit = state.status?;
            if state.is_retired {
                return Err(vk::Result::ERROR_OUT_OF_DATE_KHR);
            }
            let free = state.idle.iter().position(|&image| !self.presenter.holds(image));
            if let Some(image) = free.and_then(|position| state.idle.remove(position)) {
                return Ok((image, fit));
            }
            if is_last_try {
                return Err(vk::Result::TIMEOUT);
            }
            let time_left = deadline.map_or(Duration::MAX, |end| end.saturating_duration_since(Instant::now()));
            is_last_try = time_left.is_zero();
            if state.idle.is_empty() || state.frames_in_flight > 0 {
                self.ledger.frame_finished.wait_for(&mut state, time_left);
            } else {
                MutexGuard::unlocked(&mut state, || self.presenter.wait_for_release(time_left))?;
            }
        }
    }

    /// Takes `image` back from the application. It becomes idle when the frame is shown or dropped.
    pub fn begin_frame(&self, image: usize, damage: Vec<vk::Rect2D>) -> Frame {
        let mut state = self.ledger.state.lock();
        state.frames_in_flight += 1;
        let damage = if std::mem::replace(&mut state.has_presented, true) { damage } else { Vec::new() };
        let loan = Loan { ledger: self.ledger.clone(), image, status: Err(vk::Result::ERROR_DEVICE_LOST) };
        Frame { presenter: self.presenter.clone(), damage, loan }
    }

    /// The result for `vkQueuePresentKHR`, once its frame is on its way. Usually it tells of an earlier frame.
    pub fn present_status(&self) -> VkResult<Fit> {
        if self.presenter.is_synchronous() {
            self.wait_for_frames();
        }
        self.ledger.state.lock().status
    }

    /// Refuses further acquires. Images that the application has can still be presented.
    pub fn retire(&self) {
        self.ledger.state.lock().is_retired = true;
    }

    fn wait_for_frames(&self) {
        self.ledger.frame_finished.wait_while(&mut self.ledger.state.lock(), |state| state.frames_in_flight > 0);
    }
}

impl Drop for Rotation {
    /// The application may close its connection next, so nothing may use the presenter after this.
    fn drop(&mut self) {
        self.wait_for_frames();
    }
}

/// An image on its way to the window. The loan is declared last, so that it ends after the use of the presenter.
pub struct Frame {
    presenter: Arc<dyn Presenter>,
    damage: Vec<vk::Rect2D>,
    loan: Loan,
}

impl Frame {
    pub fn show(mut self) {
        self.loan.status = self.presenter.present(self.loan.image, &self.damage);
    }
}

/// Returns an image when dropped, so that no wait hangs on a frame that a lost device never shows.
struct Loan {
    ledger: Arc<Ledger>,
    image: usize,
    status: VkResult<Fit>,
}

impl Drop for Loan {
    fn drop(&mut self) {
        let mut state = self.ledger.state.lock();
        state.idle.push_back(self.image);
        state.frames_in_flight -= 1;
        state.status = state.status.and(self.status);
        self.ledger.frame_finished.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Holds every image that it is shown, and releases all but the latest when it is asked for news.
    #[derive(Default)]
    struct Compositor {
        held: Mutex<Vec<usize>>,
        damage_counts: Mutex<Vec<usize>>,
        outcomes: Mutex<VecDeque<VkResult<Fit>>>,
    }

    impl Presenter for Compositor {
        fn present(&self, image: usize, damage: &[vk::Rect2D]) -> VkResult<Fit> {
            self.held.lock().insert(0, image);
            self.damage_counts.lock().push(damage.len());
            self.outcomes.lock().pop_front().unwrap_or(Ok(Fit::Exact))
        }

        fn holds(&self, image: usize) -> bool {
            self.held.lock().contains(&image)
        }

        fn wait_for_release(&self, _timeout: Duration) -> VkResult<()> {
            self.held.lock().truncate(1);
            Ok(())
        }
    }

    fn cycle(rotation: &Rotation) -> VkResult<Fit> {
        let (image, _) = rotation.acquire(Duration::ZERO)?;
        rotation.begin_frame(image, vec![vk::Rect2D::default()]).show();
        rotation.present_status()
    }

    #[test]
    fn an_image_on_screen_is_not_handed_out_and_the_first_frame_is_whole() {
        let compositor = Arc::new(Compositor::default());
        let rotation = Rotation::new(compositor.clone(), 2);
        assert_eq!([cycle(&rotation), cycle(&rotation)], [Ok(Fit::Exact); 2]);
        assert_eq!(rotation.acquire(Duration::ZERO), Ok((0, Fit::Exact)));
        assert_eq!(rotation.acquire(Duration::ZERO), Err(vk::Result::TIMEOUT));
        assert_eq!(*compositor.damage_counts.lock(), [0, 1]);
    }

    #[test]
    fn a_resize_can_pass_but_a_loss_lasts() {
        const LOST: VkResult<Fit> = Err(vk::Result::ERROR_SURFACE_LOST_KHR);
        let outcomes = Mutex::new([Ok(Fit::Resized), Ok(Fit::Exact), LOST].into());
        let rotation = Rotation::new(Arc::new(Compositor { outcomes, ..Default::default() }), 3);
        assert_eq!([(); 4].map(|()| cycle(&rotation)), [Ok(Fit::Resized), Ok(Fit::Exact), LOST, LOST]);
    }

    #[test]
    fn a_frame_that_is_never_shown_ends_an_endless_wait() {
        let rotation = Rotation::new(Arc::new(Compositor::default()), 1);
        let frame = rotation.begin_frame(rotation.acquire(Duration::MAX).unwrap().0, Vec::new());
        let queue = std::thread::spawn(move || drop(frame));
        assert_eq!(rotation.acquire(Duration::MAX), Err(vk::Result::ERROR_DEVICE_LOST));
        queue.join().unwrap();
    }
}

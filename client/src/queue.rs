//! Command buffers, their submission, and the objects that order work.

use std::rc::Rc;
use std::time::Duration;

use ash::vk;

use crate::error::During;
use crate::owned::{Keep, Owned};
use crate::{Gpu, Recorder, RenderPass, Result};

pub(crate) const ANY_ACCESS: vk::AccessFlags =
    vk::AccessFlags::from_raw(vk::AccessFlags::MEMORY_READ.as_raw() | vk::AccessFlags::MEMORY_WRITE.as_raw());

/// Recorded commands, which can be submitted any number of times, one after another. Clones share them.
#[derive(Clone)]
pub struct CommandBuffer {
    handle: vk::CommandBuffer,
    /// The pool, and then everything that the commands use.
    pub(crate) uses: Keep,
}

impl CommandBuffer {
    /// The raw handle.
    pub fn raw(&self) -> vk::CommandBuffer {
        self.handle
    }
}

/// One batch for the queue.
#[derive(Clone, Copy, Default)]
pub struct Submission<'a> {
    pub wait: &'a [&'a Semaphore],
    pub commands: &'a [&'a CommandBuffer],
    pub signal: &'a [&'a Semaphore],
}

/// The fence of a submission. Dropping it waits for the work, whose objects it keeps alive.
#[must_use = "dropping a fence waits for it"]
pub struct Fence(Rc<Owned<vk::Fence>>);

impl Fence {
    /// The raw handle.
    pub fn raw(&self) -> vk::Fence {
        self.0.handle
    }

    /// Waits for the work to finish.
    pub fn wait(&self) -> Result<()> {
        self.wait_for(Duration::MAX).map(drop)
    }

    /// Waits for at most `timeout`, and tells whether the work has finished.
    pub fn wait_for(&self, timeout: Duration) -> Result<bool> {
        let timeout_ns = timeout.as_nanos().try_into().unwrap_or(u64::MAX);
        // SAFETY: the fence is live.
        match unsafe { self.0.gpu.device().wait_for_fences(&[self.raw()], true, timeout_ns) } {
            Err(vk::Result::TIMEOUT) => Ok(false),
            other => other.map(|()| true).during("vkWaitForFences"),
        }
    }

    /// Whether the work has finished.
    pub fn is_signaled(&self) -> Result<bool> {
        // SAFETY: the fence is live.
        unsafe { self.0.gpu.device().get_fence_status(self.raw()) }.during("vkGetFenceStatus")
    }
}

impl Drop for Fence {
    fn drop(&mut self) {
        // An error means a lost device, whose objects may be destroyed at once.
        let _ = self.wait();
    }
}

/// A binary semaphore. Clones share it.
#[derive(Clone)]
pub struct Semaphore(Rc<Owned<vk::Semaphore>>);

impl Semaphore {
    /// The raw handle.
    pub fn raw(&self) -> vk::Semaphore {
        self.0.handle
    }
}

/// An event. Clones share it.
#[derive(Clone)]
pub struct Event(pub(crate) Rc<Owned<vk::Event>>);

impl Event {
    /// The raw handle.
    pub fn raw(&self) -> vk::Event {
        self.0.handle
    }

    /// Sets the event from the host.
    pub fn set(&self) -> Result<()> {
        // SAFETY: the event is live.
        unsafe { self.0.gpu.device().set_event(self.raw()) }.during("vkSetEvent")
    }

    /// Resets the event from the host.
    pub fn reset(&self) -> Result<()> {
        // SAFETY: the event is live.
        unsafe { self.0.gpu.device().reset_event(self.raw()) }.during("vkResetEvent")
    }

    /// Whether the event is set.
    pub fn is_set(&self) -> Result<bool> {
        // SAFETY: the event is live.
        unsafe { self.0.gpu.device().get_event_status(self.raw()) }.during("vkGetEventStatus")
    }
}

impl Gpu {
    /// Records commands, submits them and waits.
    pub fn run(&self, record: impl FnOnce(&mut Recorder)) -> Result<()> {
        self.submit(&self.record(record)?)?.wait()
    }

    /// Records a primary command buffer. It ends with a barrier, so that the host and later work see its writes.
    pub fn record(&self, record: impl FnOnce(&mut Recorder)) -> Result<CommandBuffer> {
        self.record_at(vk::CommandBufferLevel::PRIMARY, &Default::default(), |cmd| {
            record(cmd);
            cmd.final_barrier();
        })
    }

    /// Records a secondary command buffer, for use inside `pass` or outside any pass.
    pub fn record_secondary(
        &self,
        pass: Option<&RenderPass>,
        record: impl FnOnce(&mut Recorder),
    ) -> Result<CommandBuffer> {
        let mut inheritance = vk::CommandBufferInheritanceInfo::default();
        let mut flags = vk::CommandBufferUsageFlags::SIMULTANEOUS_USE;
        if let Some(pass) = pass {
            inheritance.render_pass = pass.raw();
            flags |= vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE;
        }
        let begin = vk::CommandBufferBeginInfo::default().flags(flags).inheritance_info(&inheritance);
        self.record_at(vk::CommandBufferLevel::SECONDARY, &begin, |cmd| {
            cmd.uses.extend(pass.map(|pass| pass.framebuffer.clone() as Keep));
            record(cmd);
        })
    }

    fn record_at(
        &self,
        level: vk::CommandBufferLevel,
        begin: &vk::CommandBufferBeginInfo<'_>,
        record: impl FnOnce(&mut Recorder),
    ) -> Result<CommandBuffer> {
        let device = self.device();
        // SAFETY: the pool is new and has this one command buffer, which goes through its states in order.
        unsafe {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(self.queue_family());
            let pool = device.create_command_pool(&info, None).during("vkCreateCommandPool")?;
            let pool = Owned::new(self, pool, ash::Device::destroy_command_pool, vec![]);
            let info =
                vk::CommandBufferAllocateInfo::default().command_pool(pool.handle).level(level).command_buffer_count(1);
            let handle = device.allocate_command_buffers(&info).during("vkAllocateCommandBuffers")?[0];
            device.begin_command_buffer(handle, begin).during("vkBeginCommandBuffer")?;
            let mut recorder = Recorder { gpu: self.clone(), handle, uses: vec![pool], interface: None };
            record(&mut recorder);
            device.end_command_buffer(handle).during("vkEndCommandBuffer")?;
            Ok(CommandBuffer { handle, uses: Rc::new(recorder.uses) })
        }
    }

    /// Submits one command buffer.
    pub fn submit(&self, commands: &CommandBuffer) -> Result<Fence> {
        self.submit_with(Submission { commands: &[commands], ..Default::default() })
    }

    /// Submits command buffers with semaphores.
    pub fn submit_with(&self, submission: Submission<'_>) -> Result<Fence> {
        let Submission { wait, commands, signal } = submission;
        let semaphores = wait.iter().chain(signal).map(|semaphore| semaphore.0.clone() as Keep);
        let uses = commands.iter().map(|commands| commands.uses.clone()).chain(semaphores).collect();
        let [wait, signal] = [wait, signal].map(|list| Vec::from_iter(list.iter().map(|semaphore| semaphore.raw())));
        let commands: Vec<_> = commands.iter().map(|commands| commands.handle).collect();
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; wait.len()];
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&wait)
            .wait_dst_stage_mask(&stages)
            .command_buffers(&commands)
            .signal_semaphores(&signal);
        // SAFETY: the fence holds all that the work uses until it is done, and threads take turns at the queue.
        unsafe {
            let handle = self.device().create_fence(&Default::default(), None).during("vkCreateFence")?;
            let fence = Owned::new(self, handle, ash::Device::destroy_fence, uses);
            let _turn = self.queue_turn();
            self.device().queue_submit(self.queue(), &[info], handle).during("vkQueueSubmit")?;
            Ok(Fence(fence))
        }
    }

    /// An unsignalled semaphore.
    pub fn semaphore(&self) -> Result<Semaphore> {
        // SAFETY: the device is live.
        let handle =
            unsafe { self.device().create_semaphore(&Default::default(), None) }.during("vkCreateSemaphore")?;
        Ok(Semaphore(Owned::new(self, handle, ash::Device::destroy_semaphore, vec![])))
    }

    /// An event that is not set.
    pub fn event(&self) -> Result<Event> {
        // SAFETY: the device is live.
        let handle = unsafe { self.device().create_event(&Default::default(), None) }.during("vkCreateEvent")?;
        Ok(Event(Owned::new(self, handle, ash::Device::destroy_event, vec![])))
    }
}

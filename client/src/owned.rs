//! Shared ownership of one Vulkan handle.

use std::any::Any;
use std::rc::Rc;

use ash::vk;

use crate::Gpu;

/// Something held only so that it is not destroyed yet.
pub(crate) type Keep = Rc<dyn Any>;

type Destroy<H> = unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks<'_>>);

/// A handle that is destroyed with its last user, and before the objects it refers to.
pub(crate) struct Owned<H: Copy> {
    pub handle: H,
    destroy: Destroy<H>,
    _uses: Vec<Keep>,
    pub gpu: Gpu,
}

impl<H: Copy> Owned<H> {
    pub fn new(gpu: &Gpu, handle: H, destroy: Destroy<H>, uses: Vec<Keep>) -> Rc<Self> {
        Rc::new(Self { handle, destroy, _uses: uses, gpu: gpu.clone() })
    }
}

impl<H: Copy> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: this is the last reference, and pending work holds one until it has finished.
        unsafe { (self.destroy)(self.gpu.device(), self.handle, None) }
    }
}

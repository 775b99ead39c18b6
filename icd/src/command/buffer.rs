//! `VkCommandBuffer`.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use outcode_core::Error;
use parking_lot::Mutex;

use super::subpass::RenderPassInstance;
use super::{CommandList, Executor};
use crate::descriptor::SetMemory;
use crate::ffi::{Argument, Array, Obj, Valid, object};
use crate::report::refuse;

#[derive(Default)]
pub struct CommandBuffer {
    recorder: Mutex<Recorder>,
}
object!(
    CommandBuffer,
    vk::CommandBuffer,
    fn poison(&self) {
        self.recorder.lock().fail(vk::Result::ERROR_UNKNOWN);
    }
);

impl CommandBuffer {
    pub fn commands(&self) -> VkResult<Arc<CommandList>> {
        let finished = self.recorder.lock().finished.clone();
        finished.ok_or_else(|| refuse(vk::Result::ERROR_UNKNOWN, "a command buffer is used that has not been ended"))
    }

    pub fn reset(&self, release_memory: bool) {
        self.recorder.lock().reset(release_memory);
    }
}

/// A command buffer, as the one thread that may record it has it.
#[derive(Default)]
pub struct Recorder {
    list: CommandList,
    finished: Option<Arc<CommandList>>,
    /// The first one, for `vkEndCommandBuffer`.
    error: Option<vk::Result>,
    pub(super) render_pass: Option<RenderPassInstance>,
    /// The push descriptors so far, for graphics and for compute.
    pub(super) pushed_sets: [Option<SetMemory>; 2],
}

#[allow(unsafe_code)]
impl Argument for &mut Recorder {
    type Raw = vk::CommandBuffer;

    unsafe fn from_raw(handle: vk::CommandBuffer) -> Self {
        // SAFETY: the handle is live, and the application synchronises access to a command buffer that it records.
        unsafe { &mut *<&Obj<CommandBuffer>>::from_raw(handle).recorder.data_ptr() }
    }

    unsafe fn poison(handle: vk::CommandBuffer) {
        // SAFETY: the caller's promise is the same.
        unsafe { <&Obj<CommandBuffer>>::poison(handle) }
    }
}

impl Recorder {
    #[inline]
    pub fn record(&mut self, command: impl Fn(&mut Executor) -> Result<(), Error> + Send + Sync + 'static) {
        self.record_with(&[], move |executor, _| command(executor));
    }

    /// Records a command that cannot fail.
    #[inline]
    pub fn record_change(&mut self, command: impl Fn(&mut Executor) + Send + Sync + 'static) {
        self.record_change_with(&[], move |executor, _| command(executor));
    }

    /// The command gets a copy of `data`, aligned to 8 bytes, that lasts until its command buffer has finished.
    #[inline]
    pub fn record_with(
        &mut self,
        data: &[u8],
        command: impl Fn(&mut Executor, &[u8]) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        if self.error.is_none() && self.list.push(data, command).is_err() {
            // The commands can never run now, and others need their memory.
            self.list = CommandList::default();
            self.fail(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        }
    }

    #[inline]
    pub fn record_change_with(&mut self, data: &[u8], command: impl Fn(&mut Executor, &[u8]) + Send + Sync + 'static) {
        self.record_with(data, move |executor, data| {
            command(executor, data);
            Ok(())
        });
    }

    pub fn fail(&mut self, code: vk::Result) {
        self.error.get_or_insert(code);
    }

    fn reset(&mut self, release_memory: bool) {
        let reusable = self.finished.take().and_then(Arc::into_inner);
        let mut list = reusable.unwrap_or_else(|| std::mem::take(&mut self.list));
        list.clear();
        *self = Self { list: if release_memory { CommandList::default() } else { list }, ..Self::default() };
    }
}

/// A secondary command buffer runs in its primary's executor, and so inherits everything without being told.
pub fn begin(recorder: &mut Recorder, _: &Valid<vk::CommandBufferBeginInfo>) -> vk::Result {
    recorder.reset(false);
    vk::Result::SUCCESS
}

pub fn end(recorder: &mut Recorder) -> VkResult<()> {
    recorder.error.map_or(Ok(()), Err)?;
    recorder.finished = Some(Arc::new(std::mem::take(&mut recorder.list)));
    Ok(())
}

pub fn reset(recorder: &mut Recorder, flags: vk::CommandBufferResetFlags) -> vk::Result {
    recorder.reset(flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES));
    vk::Result::SUCCESS
}

pub fn execute_commands(recorder: &mut Recorder, count: u32, secondaries: Array<vk::CommandBuffer>) {
    for secondary in secondaries.items(count) {
        match secondary.object().commands() {
            Ok(commands) => recorder.record(move |executor| commands.run(executor, Executor::recover)),
            Err(code) => recorder.fail(code),
        }
    }
}

/// The group has one device, so the only valid mask changes nothing.
pub fn set_device_mask(_: &mut Recorder, _mask: u32) {}

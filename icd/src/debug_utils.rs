//! `VK_EXT_debug_utils`: object names, labels and messengers.
//!
//! Names and labels serve the driver's own messages and reports. The driver sends nothing to a messenger by itself.

use std::ffi::{c_char, c_void};

use ash::prelude::VkResult;
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severities, DebugUtilsMessageTypeFlagsEXT as Types};

use crate::command::Recorder;
use crate::device::Device;
use crate::explain::{self, LabelChange, LabelScope};
use crate::ffi::{Allocator, Array, Obj, Out, Shared, Valid, field, object};
use crate::instance::Instance;
use crate::queue::{Batch, Queue};

pub const EXTENSION: &str = "VK_EXT_debug_utils";

/// A name or a label is cut after this many characters.
const MAX_CHARACTERS: usize = 200;

pub fn text(given: &Array<c_char>) -> String {
    given.string().to_string_lossy().chars().take(MAX_CHARACTERS).collect()
}

/// Only the names of pipelines and images are kept. The handles of some other types are not even the driver's: loader
/// 1.3.239 passes on its own `VkInstance`.
pub fn set_name(_: &Obj<Device>, info: &Valid<vk::DebugUtilsObjectNameInfoEXT>) -> vk::Result {
    let (handle, name) = (field!(info.object_handle), text(field!(info.p_object_name)));
    match info.object_type {
        vk::ObjectType::PIPELINE => handle.typed::<vk::Pipeline>().object().name().set(name),
        vk::ObjectType::IMAGE => handle.typed::<vk::Image>().object().name.set(name),
        _ => {}
    }
    vk::Result::SUCCESS
}

/// Tags are for tools that know their meaning, and the driver knows none.
pub fn set_tag(_: &Obj<Device>, _: &Valid<vk::DebugUtilsObjectTagInfoEXT>) -> vk::Result {
    vk::Result::SUCCESS
}

/// Only `outcode explain` reads labels, so at other times they are not even recorded.
fn record_label(recorder: &mut Recorder, change: impl FnOnce() -> LabelChange) {
    if explain::is_on() {
        let change = change();
        recorder.record_change(move |executor| executor.change_label(LabelScope::Commands, &change));
    }
}

fn submit_label(queue: &Queue, change: impl FnOnce() -> LabelChange) {
    if explain::is_on() {
        let change = change();
        let command = explain::one_command(move |executor| {
            executor.change_label(LabelScope::Queue, &change);
            Ok(())
        });
        // If the device is lost, the next call with a result code says so.
        let _ = queue.submit(Batch { commands: vec![command], ..Batch::default() });
    }
}

pub fn begin_label(recorder: &mut Recorder, label: &Valid<vk::DebugUtilsLabelEXT>) {
    record_label(recorder, || LabelChange::Begin(text(field!(label.p_label_name))));
}

pub fn end_label(recorder: &mut Recorder) {
    record_label(recorder, || LabelChange::End);
}

pub fn insert_label(recorder: &mut Recorder, label: &Valid<vk::DebugUtilsLabelEXT>) {
    record_label(recorder, || LabelChange::Insert(text(field!(label.p_label_name))));
}

pub fn begin_queue_label(queue: &Obj<Queue>, label: &Valid<vk::DebugUtilsLabelEXT>) {
    submit_label(queue, || LabelChange::Begin(text(field!(label.p_label_name))));
}

pub fn end_queue_label(queue: &Obj<Queue>) {
    submit_label(queue, || LabelChange::End);
}

pub fn insert_queue_label(queue: &Obj<Queue>, label: &Valid<vk::DebugUtilsLabelEXT>) {
    submit_label(queue, || LabelChange::Insert(text(field!(label.p_label_name))));
}

pub struct Messenger {
    severities: Severities,
    types: Types,
    callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: usize,
}
object!(Messenger, vk::DebugUtilsMessengerEXT);

pub fn create_messenger(
    instance: &Obj<Instance>,
    info: &Valid<vk::DebugUtilsMessengerCreateInfoEXT>,
    _: Allocator,
    out: Out<vk::DebugUtilsMessengerEXT>,
) -> VkResult<()> {
    let messenger = Obj::new(Messenger {
        severities: info.message_severity,
        types: info.message_type,
        callback: info.pfn_user_callback,
        user_data: info.p_user_data.expose_provenance(),
    });
    out.write(messenger.handle());
    instance.messengers.lock().push(messenger);
    Ok(())
}

pub fn destroy_messenger(instance: &Obj<Instance>, messenger: Option<&Obj<Messenger>>, _: Allocator) {
    // Shared first, so that it outlives the reference to it.
    if let Some(messenger) = messenger.map(Obj::share) {
        instance.messengers.lock().retain(|other| !Shared::ptr_eq(other, &messenger));
    }
}

/// The loader answers this command itself, so only a program with no loader comes here.
#[allow(unsafe_code)]
pub fn submit_message(
    instance: &Obj<Instance>,
    severity: Severities,
    types: Types,
    data: &Valid<vk::DebugUtilsMessengerCallbackDataEXT>,
) {
    let messengers = instance.messengers.lock().clone();
    for messenger in messengers.iter().filter(|it| it.severities.intersects(severity) && it.types.intersects(types)) {
        let Some(callback) = messenger.callback else { continue };
        let user_data = std::ptr::with_exposed_provenance_mut::<c_void>(messenger.user_data);
        // SAFETY: by VUID-VkDebugUtilsMessengerCreateInfoEXT-pfnUserCallback-01914 the function is valid.
        unsafe { callback(severity, types, &**data, user_data) };
    }
}

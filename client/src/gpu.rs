//! Opening a device, through the system's loader or straight from a driver library.

use std::ffi::{CStr, CString};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ash::khr::get_physical_device_properties2 as properties2;
use ash::vk;

use crate::error::During;
use crate::features::FeatureChain;
use crate::{Error, Result};

const LOADER_LIBRARY: &str = "libvulkan.so.1";
const LOADER_INTERFACE_VERSION: u32 = 7;
const NEGOTIATE: &CStr = c"vk_icdNegotiateLoaderICDInterfaceVersion";
type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;

/// Where the Vulkan commands come from.
#[derive(Clone, Debug)]
pub enum Driver {
    /// The system's loader, and the first device of whichever drivers the environment selects.
    Loader,
    /// A driver's shared library, with no loader.
    Library(PathBuf),
    /// The `vk_icdGetInstanceProcAddr` of a driver that is linked into this program.
    Linked(vk::PFN_vkGetInstanceProcAddr),
}

/// What to enable beyond the device's core features, which are all enabled.
#[derive(Clone, Debug, Default)]
pub struct DeviceOptions {
    /// Device extensions, each with all its supported features. A missing one is [`Error::Unsupported`].
    pub extensions: Vec<&'static CStr>,
    /// Robust buffer and image access, which are otherwise off since they slow some drivers down.
    pub robust_access: bool,
}

/// A device with one queue for graphics and compute. Clones share it.
#[derive(Clone)]
#[allow(clippy::redundant_allocation, reason = "threads share the device, and each counts its own handles")]
pub struct Gpu(Rc<Arc<Device>>);

/// A device that other threads can use too. The objects made from a [`Gpu`] stay on their own thread.
#[derive(Clone)]
pub struct SharedGpu(Arc<Device>);

impl SharedGpu {
    /// The device, for this thread.
    pub fn gpu(&self) -> Gpu {
        Gpu(Rc::new(self.0.clone()))
    }
}

struct Device {
    raw: ash::Device,
    physical: vk::PhysicalDevice,
    queue: vk::Queue,
    /// Held while work is submitted.
    queue_turn: Mutex<()>,
    queue_family: u32,
    properties: vk::PhysicalDeviceProperties,
    features: vk::PhysicalDeviceFeatures,
    instance: Instance,
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: each child object holds the device, so none is left.
        unsafe { self.raw.destroy_device(None) }
    }
}

struct Instance {
    entry: ash::Entry,
    raw: ash::Instance,
    api_version: u32,
    has_properties2_extension: bool,
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the device, if there was one, has just been destroyed.
        unsafe { self.raw.destroy_instance(None) }
    }
}

/// Finds a function in a library that then stays loaded, since drivers leave thread destructors behind.
///
/// # Safety
/// `F` must be the function's type.
unsafe fn load_function<F: Copy>(path: &Path, name: &CStr) -> Result<F> {
    let failed = |error| Error::Library(format!("cannot load {}: {error}", path.display()));
    // SAFETY: a Vulkan library's initialisers ask nothing of us, and the caller vouches for the type.
    unsafe {
        let library = std::mem::ManuallyDrop::new(libloading::Library::new(path).map_err(failed)?);
        Ok(*library.get::<F>(name.to_bytes_with_nul()).map_err(failed)?)
    }
}

impl Driver {
    fn entry(&self) -> Result<ash::Entry> {
        // SAFETY: these are the names and types of the Vulkan API and of the loader's driver interface.
        unsafe {
            let (get_instance_proc_addr, negotiate): (_, Option<Negotiate>) = match self {
                Self::Loader => (load_function(Path::new(LOADER_LIBRARY), c"vkGetInstanceProcAddr")?, None),
                Self::Library(path) => {
                    (load_function(path, c"vk_icdGetInstanceProcAddr")?, Some(load_function(path, NEGOTIATE)?))
                }
                Self::Linked(lookup) => {
                    let found = lookup(vk::Instance::null(), NEGOTIATE.as_ptr());
                    (*lookup, std::mem::transmute::<vk::PFN_vkVoidFunction, Option<Negotiate>>(found))
                }
            };
            if let Some(negotiate) = negotiate {
                let mut version = LOADER_INTERFACE_VERSION;
                negotiate(&mut version).result().during("vk_icdNegotiateLoaderICDInterfaceVersion")?;
            }
            Ok(ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }))
        }
    }
}

impl Instance {
    fn new(entry: ash::Entry, wanted: &[&CStr]) -> Result<Self> {
        // SAFETY: the create info and all that it points to outlive the call.
        unsafe {
            let supported = entry.try_enumerate_instance_version().during("vkEnumerateInstanceVersion")?;
            let api_version = supported.unwrap_or(vk::API_VERSION_1_0).min(vk::API_VERSION_1_3);
            let available =
                entry.enumerate_instance_extension_properties(None).during("vkEnumerateInstanceExtensionProperties")?;
            let has_properties2_extension = contains(&available, properties2::NAME);
            let names = wanted.iter().copied().chain(has_properties2_extension.then_some(properties2::NAME));
            let extensions = Vec::from_iter(names.map(CStr::as_ptr));
            let application = vk::ApplicationInfo::default().api_version(api_version);
            let info =
                vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&extensions);
            let raw = entry.create_instance(&info, None).during("vkCreateInstance")?;
            Ok(Self { entry, raw, api_version, has_properties2_extension })
        }
    }

    /// Fills in `chain` and returns the Vulkan 1.0 features.
    fn features(&self, physical: vk::PhysicalDevice, chain: &mut FeatureChain) -> vk::PhysicalDeviceFeatures {
        let mut all = vk::PhysicalDeviceFeatures2 { p_next: chain.head(), ..Default::default() };
        // SAFETY: each command is called only where the instance has it, on the instance's own device.
        unsafe {
            if self.has_properties2_extension {
                properties2::Instance::new(&self.entry, &self.raw).get_physical_device_features2(physical, &mut all);
            } else if self.api_version >= vk::API_VERSION_1_1 {
                self.raw.get_physical_device_features2(physical, &mut all);
            } else {
                all.features = self.raw.get_physical_device_features(physical);
            }
        }
        all.features
    }

    fn device_extensions(&self, physical: vk::PhysicalDevice) -> Result<Vec<vk::ExtensionProperties>> {
        // SAFETY: the physical device is this instance's.
        unsafe { self.raw.enumerate_device_extension_properties(physical) }
            .during("vkEnumerateDeviceExtensionProperties")
    }
}

fn contains(extensions: &[vk::ExtensionProperties], name: &CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

impl Gpu {
    /// Opens the first device of `driver`.
    pub fn open(driver: &Driver, options: &DeviceOptions) -> Result<Self> {
        Self::open_with(driver, options, &[])
    }

    /// The same, with instance extensions.
    pub fn open_with(driver: &Driver, options: &DeviceOptions, instance_extensions: &[&CStr]) -> Result<Self> {
        let instance = Instance::new(driver.entry()?, instance_extensions)?;
        // SAFETY: the instance is live.
        let devices = unsafe { instance.raw.enumerate_physical_devices() }.during("vkEnumeratePhysicalDevices")?;
        let physical = *devices.first().ok_or_else(|| Error::Library("the driver has no device".into()))?;
        // SAFETY: the physical device is this instance's.
        let (properties, families) = unsafe {
            let raw = &instance.raw;
            (raw.get_physical_device_properties(physical), raw.get_physical_device_queue_family_properties(physical))
        };
        let queue_family = families
            .iter()
            .position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE))
            .ok_or_else(|| Error::Unsupported("a queue for graphics and compute".into()))?
            as u32;
        let available = instance.device_extensions(physical)?;
        if let Some(missing) = options.extensions.iter().find(|name| !contains(&available, name)) {
            return Err(Error::Unsupported(missing.to_string_lossy().into_owned()));
        }

        let mut chain = FeatureChain::new(properties.api_version.min(instance.api_version), &options.extensions);
        let mut features = instance.features(physical, &mut chain);
        if !options.robust_access && !options.extensions.contains(&ash::ext::robustness2::NAME) {
            features.robust_buffer_access = vk::FALSE;
            if let Some(core) = chain.find::<vk::PhysicalDeviceVulkan13Features<'_>>() {
                core.robust_image_access = vk::FALSE;
            }
        }

        let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(queue_family).queue_priorities(&[1.0])];
        let names: Vec<_> = options.extensions.iter().map(|name| name.as_ptr()).collect();
        let info = vk::DeviceCreateInfo { p_next: chain.head(), ..Default::default() }
            .queue_create_infos(&queues)
            .enabled_extension_names(&names)
            .enabled_features(&features);
        // SAFETY: the create info and its chain outlive the call.
        let raw = unsafe { instance.raw.create_device(physical, &info, None) }.during("vkCreateDevice")?;
        // SAFETY: the device was created with this queue.
        let queue = unsafe { raw.get_device_queue(queue_family, 0) };
        let device =
            Device { raw, physical, queue, queue_turn: Mutex::default(), queue_family, properties, features, instance };
        Ok(Self(Rc::new(Arc::new(device))))
    }

    /// The device, for other threads.
    pub fn share(&self) -> SharedGpu {
        SharedGpu(Arc::clone(&self.0))
    }

    pub(crate) fn queue_turn(&self) -> MutexGuard<'_, ()> {
        self.0.queue_turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The device's name.
    pub fn name(&self) -> String {
        self.0.properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The device's properties and limits.
    pub fn properties(&self) -> &vk::PhysicalDeviceProperties {
        &self.0.properties
    }

    /// The Vulkan 1.0 features that are enabled.
    pub fn features(&self) -> &vk::PhysicalDeviceFeatures {
        &self.0.features
    }

    /// Asks the physical device for one later feature structure.
    pub fn query_features<T: vk::ExtendsPhysicalDeviceFeatures2 + Default>(&self) -> T {
        let mut wanted = T::default();
        let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut wanted);
        // SAFETY: the chain is well formed, and a driver skips structures that it does not know.
        unsafe { self.instance().get_physical_device_features2(self.0.physical, &mut all) };
        wanted
    }

    /// Asks the physical device for one later property structure.
    pub fn query_properties<T: vk::ExtendsPhysicalDeviceProperties2 + Default>(&self) -> T {
        let mut wanted = T::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut wanted);
        // SAFETY: as for `query_features`.
        unsafe { self.instance().get_physical_device_properties2(self.0.physical, &mut all) };
        wanted
    }

    /// The extensions that the device offers, enabled or not.
    pub fn available_extensions(&self) -> Result<Vec<CString>> {
        let extensions = self.0.instance.device_extensions(self.0.physical)?;
        Ok(extensions.iter().filter_map(|each| each.extension_name_as_c_str().ok().map(CString::from)).collect())
    }

    /// What the device can do with `format`.
    pub fn format_properties(&self, format: vk::Format) -> vk::FormatProperties {
        // SAFETY: the physical device is this instance's.
        unsafe { self.instance().get_physical_device_format_properties(self.0.physical, format) }
    }

    /// The raw entry points, for what this library does not wrap.
    pub fn entry(&self) -> &ash::Entry {
        &self.0.instance.entry
    }

    /// The raw instance.
    pub fn instance(&self) -> &ash::Instance {
        &self.0.instance.raw
    }

    /// The raw physical device.
    pub fn physical_device(&self) -> vk::PhysicalDevice {
        self.0.physical
    }

    /// The raw device.
    pub fn device(&self) -> &ash::Device {
        &self.0.raw
    }

    /// The raw queue.
    pub fn queue(&self) -> vk::Queue {
        self.0.queue
    }

    /// The family of [`Self::queue`].
    pub fn queue_family(&self) -> u32 {
        self.0.queue_family
    }
}

/* A driver that claims to be a discrete GPU. It is the driver at the path in REAL_DRIVER with another description. */

#include <vulkan/vulkan_core.h>
#include <vulkan/vk_icd.h>

#include <dlfcn.h>
#include <string.h>

static PFN_vkVoidFunction real(VkInstance instance, const char *name) {
    static PFN_vkGetInstanceProcAddr lookup;
    if (lookup == NULL) {
        lookup = (PFN_vkGetInstanceProcAddr)dlsym(dlopen(REAL_DRIVER, RTLD_NOW), "vk_icdGetInstanceProcAddr");
    }
    return lookup(instance, name);
}

static PFN_vkGetPhysicalDeviceProperties real_properties;
static PFN_vkGetPhysicalDeviceProperties2 real_properties2;

static void disguise(VkPhysicalDeviceProperties *properties) {
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    properties->vendorID = 0xfffe;
    strcpy(properties->deviceName, "Mock GPU");
}

static void get_properties(VkPhysicalDevice device, VkPhysicalDeviceProperties *properties) {
    real_properties(device, properties);
    disguise(properties);
}

static void get_properties2(VkPhysicalDevice device, VkPhysicalDeviceProperties2 *properties) {
    real_properties2(device, properties);
    disguise(&properties->properties);
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    return ((PFN_vkNegotiateLoaderICDInterfaceVersion)real(NULL, __func__))(version);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    const PFN_vkVoidFunction found = real(instance, name);
    if (found != NULL && strcmp(name, "vkGetPhysicalDeviceProperties") == 0) {
        real_properties = (PFN_vkGetPhysicalDeviceProperties)found;
        return (PFN_vkVoidFunction)get_properties;
    }
    if (found != NULL && strstr(name, "vkGetPhysicalDeviceProperties2") == name) {
        real_properties2 = (PFN_vkGetPhysicalDeviceProperties2)found;
        return (PFN_vkVoidFunction)get_properties2;
    }
    return found;
}

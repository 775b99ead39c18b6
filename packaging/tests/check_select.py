"""Checks `outcode.select` from an installed wheel, with no other package. A GPU must be registered with the loader."""

import ctypes
import os
import struct
import subprocess
import sys
import unittest
from unittest import mock

import outcode

INSTANCE_CREATE_INFO = 1
DEVICE_NAME_OFFSET = 20


def devices() -> list[tuple[str, str]]:
    """Makes a Vulkan instance and keeps it. Returns each device's name and version."""
    vulkan, instance = ctypes.CDLL("libvulkan.so.1"), ctypes.c_void_p()
    assert vulkan.vkCreateInstance(struct.pack("I60x", INSTANCE_CREATE_INFO), None, ctypes.byref(instance)) == 0
    handles, count = (ctypes.c_void_p * 16)(), ctypes.c_uint32(16)
    assert vulkan.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), handles) == 0
    found = []
    for handle in handles[: count.value]:
        properties = ctypes.create_string_buffer(4096)
        vulkan.vkGetPhysicalDeviceProperties(ctypes.c_void_p(handle), properties)
        (version,) = struct.unpack_from("I", properties)
        name = properties.raw[DEVICE_NAME_OFFSET:].split(b"\0")[0].decode()
        found.append((name, f"{version >> 22}.{version >> 12 & 0x3FF}"))
    return found


class Select(unittest.TestCase):
    """Each test needs a process of its own."""

    def in_time(self) -> None:
        os.environ["VK_LOADER_DRIVERS_DISABLE"] = "*"
        ctypes.CDLL("libvulkan.so.1")
        outcode.select()
        self.assertEqual(devices(), [("Outcode", "1.1")])
        outcode.select()
        self.assertRaisesRegex(RuntimeError, "too late", outcode.select, api_version="1.3")

    def with_a_version(self) -> None:
        self.assertRaisesRegex(ValueError, "1.4", outcode.select, api_version="1.4")
        outcode.select(api_version="1.3")
        self.assertEqual(devices(), [("Outcode", "1.3")])

    def too_late(self) -> None:
        self.assertEqual(devices()[0][0], "Mock GPU")
        before = dict(os.environ)
        self.assertRaisesRegex(RuntimeError, "too late.*already loaded", outcode.select)
        self.assertEqual(dict(os.environ), before)

    def without_a_loader(self) -> None:
        with mock.patch("ctypes.CDLL", side_effect=OSError("no such file")):
            self.assertRaisesRegex(RuntimeError, "libvulkan1", outcode.select)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        unittest.main()
    for name in ["in_time", "with_a_version", "too_late", "without_a_loader"]:
        subprocess.run([sys.executable, __file__, f"Select.{name}"], check=True)

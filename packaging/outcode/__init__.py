"""Outcode, a Vulkan driver that runs on the CPU.

Call `select` before anything asks for a GPU, and wgpu, pygfx and other Vulkan or OpenGL libraries draw with it:

    import outcode
    outcode.select()
"""

from __future__ import annotations

import contextlib
import ctypes
import json
import os
import sys
from pathlib import Path

__all__ = ["select"]

_FOLDER = Path(__file__).resolve().parent
_API_VERSIONS = ("1.1", "1.2", "1.3")

# Written when the wheel is built. Its variables are those of `outcode env`.
_BUILD = json.loads((_FOLDER / "build.json").read_text(encoding="utf-8"))
__version__: str = _BUILD["release"]


def select(*, api_version: str = "1.1") -> None:
    """Makes this process, and those that it starts, draw with Outcode alone. Calling it again does nothing.

    Args:
        api_version: The Vulkan version to report: "1.1", "1.2" or "1.3". Above 1.1 a device must state a conformance
            version, and wgpu hides one that Khronos has not certified.

    Raises:
        ValueError: The version is none of those.
        RuntimeError: Vulkan is already in use in this process, or the system has no Vulkan loader.
    """
    if api_version not in _API_VERSIONS:
        raise ValueError(f"api_version is {api_version!r}, which is not one of {_API_VERSIONS}")
    manifest = str(_FOLDER / "outcode_icd.json")
    if os.pathsep in manifest:
        raise RuntimeError(f"the Vulkan loader would split {manifest} at the colon: install Outcode in another folder")
    wanted = {
        **_BUILD["variables"],
        **dict.fromkeys(_BUILD["manifest_variables"], manifest),
        "OUTCODE_API_VERSION": api_version,
    }
    changes = {name: value for name, value in wanted.items() if os.environ.get(name) != value}
    if changes and (evidence := _earlier_use()):
        raise RuntimeError(
            f"outcode.select() came too late, since {evidence}: call it before anything asks for an adapter or a "
            "device. In a notebook, restart the kernel first"
        )
    try:
        ctypes.CDLL("libvulkan.so.1")
    except OSError as error:
        raise RuntimeError(
            f"Outcode needs the Vulkan loader: install libvulkan1 (Debian, Ubuntu) or vulkan-loader (Fedora). {error}"
        ) from None
    for name, value in changes.items():
        if value is None:
            del os.environ[name]
        else:
            os.environ[name] = value


def _earlier_use() -> str | None:
    """Says what shows that drivers have been chosen already. Importing a library does not choose them."""
    # wgpu keeps one instance for good, even one that found no driver.
    if getattr(sys.modules.get("wgpu.backends.wgpu_native._helpers"), "_the_instance", None) is not None:
        return "wgpu has already looked for adapters"
    for path in _mapped_libraries():
        with contextlib.suppress(OSError):
            if hasattr(ctypes.CDLL(path, os.RTLD_NOLOAD), "vk_icdGetInstanceProcAddr"):
                return f"the Vulkan driver {path} is already loaded"
    return None


def _mapped_libraries() -> list[str]:
    try:
        mappings = [line.split(maxsplit=5) for line in Path("/proc/self/maps").read_bytes().splitlines()]
    except OSError:
        return []
    return sorted({os.fsdecode(fields[5]) for fields in mappings if len(fields) == 6 and b"x" in fields[1]})

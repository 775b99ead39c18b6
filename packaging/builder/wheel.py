"""The Python wheel: the `outcode` module with the driver beside it, and the command among its scripts."""

import base64
import hashlib
import json

import archives
from release import LIBRARY, ROOT, SUMMARY, Release

DESCRIPTION = """\
Outcode lets wgpu, pygfx and other Vulkan programs draw without a GPU. It needs the system's Vulkan loader.

```python
import outcode

outcode.select()
```
"""


def package(release: Release) -> tuple[str, bytes]:
    """Returns the file's name and its contents."""
    name = f"outcode-{release.version.replace('-', '')}"
    tag = f"py3-none-manylinux_{release.glibc.replace('.', '_')}_{release.architecture}"
    info, licences = f"{name}.dist-info", release.licence_files()
    metadata = [
        "Metadata-Version: 2.4",
        "Name: outcode",
        f"Version: {name.removeprefix('outcode-')}",
        f"Summary: {SUMMARY}",
        f"License-Expression: {release.licence}",
        *(f"License-File: {licence}" for licence in licences),
        "Requires-Python: >=3.9",
        "Description-Content-Type: text/markdown",
        "",
        DESCRIPTION,
    ]
    files = {
        "outcode/__init__.py": (ROOT / "packaging/outcode/__init__.py").read_bytes(),
        "outcode/py.typed": b"",
        "outcode/build.json": build_facts(release),
        "outcode/outcode_icd.json": release.manifest(f"./{LIBRARY}"),
        f"outcode/{LIBRARY}": release.library,
        "outcode/outcode.h": (ROOT / "include/outcode.h").read_bytes(),
        f"{name}.data/scripts/outcode": release.command,
        **{f"{info}/licenses/{licence}": text for licence, text in licences.items()},
        f"{info}/METADATA": "\n".join(metadata).encode(),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nGenerator: outcode\nRoot-Is-Purelib: false\nTag: {tag}\n".encode(),
    }
    record = [f"{path},sha256={digest(contents)},{len(contents)}\n" for path, contents in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    return f"{name}-{tag}.whl", archives.zipped(files, release.date_seconds)


def build_facts(release: Release) -> bytes:
    """What the module needs to know. The manifest's path is known only once the wheel is installed."""
    manifest = release.variables["VK_DRIVER_FILES"]
    facts = {
        "release": release.version,
        "manifest_variables": [name for name, value in release.variables.items() if value == manifest],
        "variables": {name: value for name, value in release.variables.items() if value != manifest},
    }
    return json.dumps(facts, indent=2).encode() + b"\n"


def digest(contents: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=").decode()

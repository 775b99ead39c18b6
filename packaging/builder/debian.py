"""The Debian package. Its manifest is an ordinary file, so dpkg registers and unregisters the driver with no script."""

import email.utils
import hashlib
import lzma
import os
import time

import archives
import prefix
from release import ROOT, SUMMARY, Release

DESCRIPTION = """\
 Outcode draws without a GPU, for test farms, containers and virtual desktops.
 One release gives the same pixels on every CPU. The outcode command runs
 Vulkan, OpenGL and WebGPU programs on it, and tells why a triangle is missing.
 .
 Programs list it after any GPU, and other drivers stay as they are."""

LINTIAN_OVERRIDES = """\
# The Vulkan loader opens the driver by its path, and the driver's interface only ever grows.
outcode: sharedobject-in-library-directory-missing-soname
"""


def package(release: Release) -> tuple[str, bytes]:
    """Returns the file's name and its contents."""
    files = prefix.files(release, f"lib/{release.architecture}-linux-gnu", "share/zsh/vendor-completions")
    files |= {
        f"{prefix.DOC}/copyright": copyright_file(release),
        f"{prefix.DOC}/changelog.gz": archives.gzipped(changelog(release)),
        f"{prefix.DOC}/THIRD-PARTY-NOTICES.gz": archives.gzipped(release.third_party_notices),
        "share/lintian/overrides/outcode": LINTIAN_OVERRIDES.encode(),
    }
    files = {f"usr/{path}": contents for path, contents in sorted(files.items())}
    sums = "".join(f"{hashlib.md5(data, usedforsecurity=False).hexdigest()}  {path}\n" for path, data in files.items())
    control_files = {"control": control(release, files), "md5sums": sums.encode()}
    members = {
        "debian-binary": b"2.0\n",
        "control.tar.xz": lzma.compress(archives.tar(".", control_files, release.date_seconds)),
        "data.tar.xz": lzma.compress(archives.tar(".", files, release.date_seconds)),
    }
    return f"outcode_{version(release)}_{release.debian_architecture}.deb", archives.ar(members, release.date_seconds)


def version(release: Release) -> str:
    """A tilde sorts a pre-release before its release."""
    return release.version.replace("-", "~")


def maintainer() -> str:
    """Debian's usual variables name whoever builds the package."""
    name = os.environ.get("DEBFULLNAME") or "The Outcode contributors"
    return f"{name} <{os.environ.get('DEBEMAIL') or 'maintainers@outcode.invalid'}>"


def control(release: Release, files: archives.Files) -> bytes:
    size_kib = sum((len(contents) + 1023) // 1024 for contents in files.values()) + len(archives.folders_of(files))
    # It must not provide vulkan-icd: libvulkan1 would take that in place of the GPU drivers that it recommends.
    fields = {
        "Package": "outcode",
        "Version": version(release),
        "Architecture": release.debian_architecture,
        "Maintainer": maintainer(),
        "Installed-Size": size_kib,
        "Depends": f"libc6 (>= {release.glibc}), libgcc-s1 (>= 4.2), libvulkan1",
        "Recommends": "libegl1, libgl1, libgl1-mesa-dri, xvfb",
        "Suggests": "libvulkan-dev, vulkan-tools",
        "Section": "graphics",
        "Priority": "optional",
        "Description": f"{SUMMARY}\n{DESCRIPTION}",
    }
    return "".join(f"{name}: {value}\n" for name, value in fields.items()).encode()


def changelog(release: Release) -> bytes:
    date = email.utils.formatdate(release.date_seconds).replace("-0000", "+0000")
    heading = f"outcode ({version(release)}) unstable; urgency=medium"
    return f"{heading}\n\n  * Outcode {release.version}.\n\n -- {maintainer()}  {date}\n".encode()


def copyright_file(release: Release) -> bytes:
    return (
        f"Copyright {time.gmtime(release.date_seconds).tm_year} The Outcode contributors\n\n"
        "Outcode is under the Apache License 2.0 or the MIT licence, at your choice.\n"
        "The first is in /usr/share/common-licenses/Apache-2.0, and the second follows.\n"
        "THIRD-PARTY-NOTICES.gz covers the Rust crates that are linked in.\n\n"
    ).encode() + (ROOT / "LICENSE-MIT").read_bytes()

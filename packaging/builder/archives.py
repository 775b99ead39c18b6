"""Archives whose bytes depend only on their files and one date."""

from __future__ import annotations

import gzip
import io
import stat
import tarfile
import time
import zipfile
from pathlib import PurePosixPath

# Contents by path.
Files = dict[str, bytes]

UNIX_ZIP_CREATOR = 3


def mode_of(path: str) -> int:
    return 0o755 if PurePosixPath(path).parent.name in ("bin", "scripts") else 0o644


def folders_of(files: Files) -> set[str]:
    return {str(folder) for path in files for folder in PurePosixPath(path).parents} - {"."}


def gzipped(contents: bytes, level: int = 9) -> bytes:
    """With no name or date in the header."""
    stream = io.BytesIO()
    with gzip.GzipFile(fileobj=stream, mode="wb", compresslevel=level, mtime=0) as writer:
        writer.write(contents)
    return stream.getvalue()


def tar(top: str, files: Files, date_seconds: int) -> bytes:
    """The files and their folders under the folder `top`, all owned by root."""
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for path in sorted({"", *folders_of(files), *files}, key=lambda path: path.split("/")):
            entry = tarfile.TarInfo(f"{top}/{path}")
            entry.mtime, entry.uname, entry.gname = date_seconds, "root", "root"
            if path in files:
                entry.mode, entry.size = mode_of(path), len(files[path])
                archive.addfile(entry, io.BytesIO(files[path]))
            else:
                entry.mode, entry.type = 0o755, tarfile.DIRTYPE
                archive.addfile(entry)
    return stream.getvalue()


def zipped(files: Files, date_seconds: int) -> bytes:
    """The files in their own order."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for path, contents in files.items():
            entry = zipfile.ZipInfo(path, time.gmtime(date_seconds)[:6])
            entry.create_system, entry.external_attr = UNIX_ZIP_CREATOR, (stat.S_IFREG | mode_of(path)) << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def ar(members: Files, date_seconds: int) -> bytes:
    """The outer container of a Debian package, as deb(5) describes it. Each member starts at an even offset."""
    parts = [b"!<arch>\n"]
    for name, contents in members.items():
        header = f"{name:<16}{date_seconds:<12}{0:<6}{0:<6}{100644:<8}{len(contents):<10}`\n"
        parts += [header.encode(), contents, b"\n" * (len(contents) % 2)]
    return b"".join(parts)

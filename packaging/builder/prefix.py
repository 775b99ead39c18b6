"""The tree that the tarball and the Debian package share. It works under any prefix."""

from __future__ import annotations

import time

from archives import Files, gzipped
from release import LIBRARY, ROOT, SUMMARY, Release

DOC = "share/doc/outcode"


def files(release: Release, lib: str, zsh_completions: str) -> Files:
    """`lib` and `zsh_completions` are folders under the prefix."""
    manual = [*ROOT.glob("*.md"), *(path for path in (ROOT / "docs").rglob("*") if path.is_file())]
    return {
        "bin/outcode": release.command,
        f"{lib}/{LIBRARY}": release.library,
        f"{lib}/pkgconfig/outcode.pc": pkg_config(release, lib),
        "include/outcode.h": (ROOT / "include/outcode.h").read_bytes(),
        f"share/vulkan/icd.d/outcode_icd.{release.architecture}.json": release.manifest(f"../../../{lib}/{LIBRARY}"),
        "share/bash-completion/completions/outcode": release.completions["bash"],
        "share/fish/vendor_completions.d/outcode.fish": release.completions["fish"],
        f"{zsh_completions}/_outcode": release.completions["zsh"],
        "share/man/man1/outcode.1.gz": gzipped(man_page(release)),
        f"{DOC}/examples/example.c": (ROOT / "include/example.c").read_bytes(),
        **{f"{DOC}/{path.relative_to(ROOT)}": path.read_bytes() for path in manual},
    }


def pkg_config(release: Release, lib: str) -> bytes:
    to_prefix = "/.." * len(f"{lib}/pkgconfig".split("/"))
    lines = [
        "Name: outcode",
        f"Description: {SUMMARY}",
        f"Version: {release.version}",
        f"Cflags: -I${{pcfiledir}}{to_prefix}/include",
        "Libs: -L${pcfiledir}/.. -lvulkan_outcode",
    ]
    return "\n".join(lines).encode() + b"\n"


def man_page(release: Release) -> bytes:
    """The command's own help, with a section for each subcommand."""
    date = time.strftime("%Y-%m-%d", time.gmtime(release.date_seconds))
    lines = [f'.TH OUTCODE 1 {date} "Outcode {release.version}"', ".SH NAME", rf"outcode \- {SUMMARY}"]
    for title, text in release.help_texts:
        lines.append(f".SH {title.upper()}")
        for line in text.replace("\\", r"\e").replace("-", r"\-").replace("`", r"\(ga").splitlines():
            # Each line of the help is a paragraph, which wraps at its own indent.
            indent = len(line) - len(line.lstrip())
            lines += [f".RS {indent}", rf"\&{line.strip()}", ".RE"] if line.strip() else [".sp"]
    lines += [".SH SEE ALSO", f"The manual, in {DOC} under the prefix of the installation."]
    return "\n".join([lines[0], ".ad l", ".nh", *lines[1:]]).encode() + b"\n"

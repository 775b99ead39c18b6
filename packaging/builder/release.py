"""Builds the driver, and gathers all that the packages are made from."""

from __future__ import annotations

import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = "libvulkan_outcode.so"
SUMMARY = "Vulkan driver that runs on the CPU"

# By the ELF header's machine number: the architecture's usual name, and Debian's.
ARCHITECTURES = {62: ("x86_64", "amd64"), 183: ("aarch64", "arm64")}
# The packages declare these dependencies and no others.
C_RUNTIME = re.compile(r"(libc|libm|libdl|libpthread|librt|libutil|libgcc_s|ld-linux[-\w]*)\.so\.\d+")
# 1980, the earliest date that a zip file can hold.
EARLIEST_SECONDS = 315_532_800


class PackagingError(Exception):
    """One line for the user."""


@dataclass(frozen=True)
class Release:
    version: str
    licence: str
    architecture: str
    debian_architecture: str
    glibc: str
    date_seconds: int
    command: bytes
    library: bytes
    api_version: str
    variables: dict[str, str | None]
    completions: dict[str, bytes]
    help_texts: list[tuple[str, str]]
    third_party_notices: bytes

    def manifest(self, library_path: str) -> bytes:
        """The loader takes a relative path from the manifest's folder, which makes a package relocatable."""
        driver = {"library_path": library_path, "library_arch": "64", "api_version": self.api_version}
        return json.dumps({"file_format_version": "1.0.1", "ICD": driver}, indent=2).encode() + b"\n"

    def licence_files(self) -> dict[str, bytes]:
        ours = {name: (ROOT / name).read_bytes() for name in ("LICENSE-APACHE", "LICENSE-MIT")}
        return {**ours, "THIRD-PARTY-NOTICES": self.third_party_notices}


def output_of(*command: str | Path, **variables: str) -> str:
    """Runs a command in the repository. Its errors go to the terminal."""
    environment = {**os.environ, "LC_ALL": "C", **variables}
    ended = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    if ended.returncode != 0:
        raise PackagingError(f"{command[0]} failed with status {ended.returncode}")
    return ended.stdout


def build() -> Path:
    """Builds in a folder of its own, with flags that keep out this machine's paths and CPU."""
    target = ROOT / "target/package-build"
    cargo_home = os.environ.get("CARGO_HOME") or Path.home() / ".cargo"
    flags = "\x1f".join([f"--remap-path-prefix={ROOT}=.", f"--remap-path-prefix={cargo_home}=cargo"])
    output_of("cargo", "build", "--release", "--locked", "--target-dir", target, CARGO_ENCODED_RUSTFLAGS=flags)
    return target / "release"


def gather(built: Path, size_limit_bytes: int) -> Release:
    built = built.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        command, library = Path(scratch, "outcode"), Path(scratch, LIBRARY)
        # Cargo refreshes the library's copy above deps/ only when the driver is built by name.
        for source, stripped in [(built / "outcode", command), (built / "deps" / LIBRARY, library)]:
            output_of("strip", "--strip-all", "--remove-section=.comment", "-o", stripped, source)
        size_bytes = library.stat().st_size
        if size_bytes >= size_limit_bytes:
            raise PackagingError(
                f"the stripped library has {size_bytes:,} bytes: it must be under {size_limit_bytes:,}"
            )
        machine = int.from_bytes(library.read_bytes()[18:20], "little")
        if machine not in ARCHITECTURES:
            raise PackagingError(f"there are no packages for ELF machine {machine}")

        def ask(*arguments: str) -> str:
            return output_of(built / "outcode", *arguments, XDG_RUNTIME_DIR=scratch)

        variables = json.loads(ask("env", "--format", "json"))
        manifest = json.loads(Path(variables["VK_DRIVER_FILES"]).read_bytes())
        subcommands = [name for name in re.findall(r"^  ([a-z]+)  ", ask("--help"), re.MULTILINE) if name != "help"]
        return Release(
            version=ask("--version").split()[-1],
            licence=output_of("cargo", "tree", "--locked", "--depth", "0", "--format", "{l}").strip(),
            architecture=ARCHITECTURES[machine][0],
            debian_architecture=ARCHITECTURES[machine][1],
            glibc=oldest_glibc([command, library]),
            date_seconds=release_date_seconds(),
            command=command.read_bytes(),
            library=library.read_bytes(),
            api_version=manifest["ICD"]["api_version"],
            variables=variables,
            completions={shell: ask("completions", shell).encode() for shell in ("bash", "fish", "zsh")},
            help_texts=[("Description", ask("--help")), *((name, ask(name, "--help")) for name in subcommands)],
            third_party_notices=third_party_notices(),
        )


def oldest_glibc(binaries: list[Path]) -> str:
    """The newest symbol version that the binaries ask for. They must need nothing but the C runtime."""
    report = output_of("readelf", "--dynamic", "--version-info", "--wide", *binaries)
    for needed in re.findall(r"\(NEEDED\).*\[(.+)\]", report):
        if not C_RUNTIME.fullmatch(needed):
            raise PackagingError(f"the build links to {needed}, which the packages do not declare")
    # manylinux2014 is the oldest tag in use, and Rust's own floor.
    minors = [17, *map(int, re.findall(r"Name: GLIBC_2\.(\d+)", report))]
    return f"2.{max(minors)}"


def release_date_seconds() -> int:
    """SOURCE_DATE_EPOCH, or else the date of the commit, or of the sources if they came with no history."""
    given = os.environ.get("SOURCE_DATE_EPOCH", "")
    if not given and (ROOT / ".git").exists():
        given = output_of("git", "log", "-1", "--format=%ct").strip()
    if given and not given.isdecimal():
        raise PackagingError(f"SOURCE_DATE_EPOCH={given!r} is not a number of seconds")
    return max(int(given or (ROOT / "Cargo.toml").stat().st_mtime), EARLIEST_SECONDS)


def third_party_notices() -> bytes:
    """The licences of the crates that are linked in, with each text given once."""
    tree = output_of("cargo", "tree", "--locked", "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    host = output_of("rustc", "--print", "host-tuple").strip()
    metadata = json.loads(output_of("cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", host))
    lines = ["Outcode includes Rust's standard library (MIT OR Apache-2.0), and these crates:", ""]
    users: dict[str, list[str]] = {}
    for crate in sorted(metadata["packages"], key=lambda crate: (crate["name"], crate["version"])):
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            lines.append(f"{crate['name']} {crate['version']}: {crate['license']}")
            for path in sorted(Path(crate["manifest_path"]).parent.iterdir()):
                if path.is_file() and re.match("licen[cs]e|copying|copyright|notice", path.name, re.IGNORECASE):
                    users.setdefault(path.read_text("utf-8", "replace").strip(), []).append(crate["name"])
    for text, names in users.items():
        lines += ["", f"==== {', '.join(names)} ====", "", text]
    return "\n".join(lines).encode() + b"\n"

"""Builds the tarball, the Debian package and the Python wheel. One commit and toolchain give the same bytes."""

from __future__ import annotations

import argparse
import hashlib
import sys
from pathlib import Path

import debian
import tarball
import wheel
from release import ROOT, PackagingError, build, gather

MAX_LIBRARY_BYTES = 5_000_000


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/package", description=__doc__)
    parser.add_argument(
        "--output", type=Path, metavar="FOLDER", default=ROOT / "target/packages", help="default: target/packages"
    )
    parser.add_argument(
        "--built", type=Path, metavar="FOLDER", help="package the build in this folder, such as target/release"
    )
    parser.add_argument(
        "--size-limit",
        type=int,
        metavar="BYTES",
        default=MAX_LIBRARY_BYTES,
        help="fail unless the stripped library is smaller (default: %(default)s; a debug build needs more)",
    )
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    release = gather(arguments.built or build(), arguments.size_limit)
    packages = dict(sorted(kind.package(release) for kind in (tarball, debian, wheel)))
    sums = "".join(f"{hashlib.sha256(contents).hexdigest()}  {name}\n" for name, contents in packages.items())
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name, contents in {**packages, "SHA256SUMS": sums.encode()}.items():
        draft = arguments.output / f".{name}.part"
        draft.write_bytes(contents)
        print(f"{len(contents):>11,}  {draft.replace(arguments.output / name)}")
    print(f"The library has {len(release.library):,} bytes. The packages need glibc {release.glibc} or later.")


if __name__ == "__main__":
    try:
        main()
    except (PackagingError, OSError) as error:
        sys.exit(f"package: {error}")

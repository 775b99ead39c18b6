"""The relocatable tarball."""

import archives
import prefix
from release import Release

# The last three levels take much longer, and gain little.
GZIP_LEVEL = 6


def package(release: Release) -> tuple[str, bytes]:
    """Returns the file's name and its contents."""
    name = f"outcode-{release.version}-{release.architecture}-linux"
    files = prefix.files(release, "lib", "share/zsh/site-functions")
    files |= {f"{prefix.DOC}/{licence}": text for licence, text in release.licence_files().items()}
    return f"{name}.tar.gz", archives.gzipped(archives.tar(name, files, release.date_seconds), GZIP_LEVEL)

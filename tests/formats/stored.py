"""Reaches the files that releases left here. README.md says what each is."""

import gzip
import shutil
from pathlib import Path

VERSION_1 = Path(__file__).parent / "version_1"
RELEASE_0_1 = Path(__file__).parent / "release_0_1"


def unpack(folder, source=VERSION_1, only=""):
    """Copy `source`, and expand the packed files whose names begin with `only`."""
    shutil.copytree(source, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.gz"))
    for packed in source.glob(f"{only}*.gz"):
        (folder / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    return folder


def pinned(name):
    return (RELEASE_0_1 / name).read_text("utf-8").splitlines()

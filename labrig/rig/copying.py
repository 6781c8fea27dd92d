"""An editable copy of a rig, with its recipes and calibrations."""

from __future__ import annotations

import shutil
from pathlib import Path

from labrig.errors import InputError
from labrig.files import make_folder
from labrig.rig.loading import RIG_FILE, find_rig


def copy_rig(rig: str, folder: Path) -> list[Path]:
    """Copy the rig into `folder` and return the new files. If any exists, nothing is written."""
    source = find_rig(rig)
    copies = {folder / RIG_FILE: source}
    for part in ("recipes", "calibrations"):
        files = filter(Path.is_file, sorted((source.parent / part).rglob("*")))
        copies |= {folder / file.relative_to(source.parent): file for file in files}
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the copy.")
    if taken := [path for path in copies if path.exists()]:
        raise InputError(f"{taken[0]} already exists. Choose another folder.")
    for path, original in copies.items():
        make_folder(path.parent)
        shutil.copyfile(original, path)
    return list(copies)

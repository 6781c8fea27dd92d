"""The rig file that `serve` writes, which is of use only while that `serve` runs."""

from __future__ import annotations

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from labrig.errors import InputError
from labrig.files import read_text, refuse_overwrite, replacing

_SEAL = "# labrig serve removes or replaces this file, unless it is edited: "


@contextlib.contextmanager
def served_file(path: Path, overwrite: bool) -> Iterator[Callable[[str], None]]:
    """Gives the function that writes the file, and removes the file after the block.

    One that an earlier `serve` left behind is replaced. One that has been edited is the user's.
    """
    import filelock
    import platformdirs

    def write(text: str) -> None:
        with replacing(path, overwrite or _is_untouched(path)) as partial:
            partial.write_text(f"{text}{_SEAL}{_digest(text)}\n", encoding="utf-8")

    folder = platformdirs.user_state_path("labrig", appauthor=False, ensure_exists=True)
    name = _digest(os.path.normcase(path.resolve()))
    try:
        held = filelock.FileLock(folder / f"serve-{name}.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"Another labrig serve is using {path}. End it, or choose another name."
        ) from None
    with held:
        refuse_overwrite(path, overwrite or _is_untouched(path))
        try:
            yield write
        finally:
            # Its ports may be given to something else next.
            if _is_untouched(path):
                path.unlink()


def _is_untouched(path: Path) -> bool:
    """Whether the file is as a `serve` wrote it, going by the digest on its last line."""
    try:
        text, _, digest = read_text(path, "rig file").rpartition(_SEAL)
    except InputError:
        return False
    return digest.strip() == _digest(text)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]

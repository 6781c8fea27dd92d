"""Reading the text files people write by hand, and writing files without harming others."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import locale
import os
import re
import sys
import time
import tomllib
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias

from labrig.errors import InputError, InvalidFile, LabrigError, Problem

PathLike: TypeAlias = str | os.PathLike[str]
#: Long work calls this with how much is done and the total.
Progress: TypeAlias = Callable[[int, int], None]

MAX_TEXT_BYTES = 2_000_000
MAX_NESTING = 32

_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
# A quoted string or comment, and whatever is left of a line after a quote that never closes.
_NOT_STRUCTURE = re.compile(
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:\'{3,5}|\Z)'
    r"""|"(?:[^"\\\n]|\\[^\n])*"?|'[^'\n]*'?|#[^\n]*""",
    re.DOTALL,
)
_WINDOWS_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
#: Windows' 259 characters, less the longest ending of the files kept beside a recording.
_WINDOWS_LONGEST_PATH = 239
_TOO_DEEP = Problem("", f"it is nested more than {MAX_NESTING} levels deep. Flatten it.")


def check_readable(path: PathLike, what: str) -> Path:
    """The path, if it is an ordinary file that can be read. `what` is such as "rig file"."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name the {what} itself.")
        if not file.exists():
            raise InputError(f"The {what} {file} does not exist. Check its name and folder.")
        if not file.is_file():
            raise InputError(f"The {what} {file} is not an ordinary file.")
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"The {what} {file} cannot be read: {error.strerror}.") from error
    return file


def read_text(path: PathLike, what: str, *, limit: int = MAX_TEXT_BYTES) -> str:
    """The file's text, in any encoding that Notepad saves, with plain newlines."""
    with check_readable(path, what).open("rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is larger than {limit / 1e6:g} MB, the limit for a {what}.")
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file. Save the {what} as plain UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def local_code_page() -> str:
    """What this computer's Notepad means by "ANSI", or Western Europe's where it has none."""
    page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    return "cp1252" if codecs.lookup(page).name == "utf-8" else page


def _decode(data: bytes) -> str | None:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if wide else ("utf-8-sig", local_code_page()):
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The tables of a TOML document. `name` is what errors call it."""
    # The parser's time grows with the square of a dotted key's length.
    structure = _NOT_STRUCTURE.sub("s", text)
    if any(part.count(".") > MAX_NESTING for part in re.split(r"[\n,=]", structure)):
        raise InvalidFile(name, [_TOO_DEEP])
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InvalidFile(name, [_TOO_DEEP]) from None
    except ValueError as error:
        raise InvalidFile(name, [_syntax_problem(text, str(error))]) from error
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        children = (c for n in level for c in (n.values() if isinstance(n, dict) else n))
        level = [child for child in children if isinstance(child, dict | list)]
    if level:
        raise InvalidFile(name, [_TOO_DEEP])
    return document


def _syntax_problem(text: str, message: str) -> Problem:
    """The TOML parser's complaint, with the line and a hint at the usual causes."""
    position = _POSITION.search(message)
    if position is None:
        return Problem("", f"it is not valid TOML: {message.partition(';')[0]}.")
    lines = text.rstrip("\n").split("\n")
    number = min(int(position[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()[:200]
    reason = message[: position.start()][:200]
    if "\xa0" in lines[number - 1]:
        hint = " It has a no-break space, as pasted from a web page; type a plain one."
    elif re.search("[“”‘’„]", line):
        hint = ' Replace the curly quotes with straight ones (").'
    elif "\\" in line:
        hint = r" Put a Windows path in single quotes ('C:\data'), or write it with /."
    elif "overwrite" in reason or "twice" in reason:
        hint = " It is given twice; remove one."
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = " Use a decimal point, not a comma."
    elif re.search(r"=\s*(True|False)\b", line):
        hint = " Write true and false in lower case."
    elif re.search(r"=\s*([-\d.]+ *[^\d\s.,\]}#]|[A-Za-z])", line):
        hint = ' Text, and a number with a unit, go in quotes: "10 s".'
    else:
        hint = ""
    return Problem(f"line {number}", f"{reason}, in `{line[:80]}`.{hint}")


def windows_objection(path: PureWindowsPath, *, long_paths: bool) -> str:
    """Why Windows would refuse this absolute path, or write somewhere else than it says."""
    for part in path.parts[1:]:
        if forbidden := _WINDOWS_FORBIDDEN.search(part):
            return f"Windows allows no {forbidden[0]!r} in a name"
        if device := _WINDOWS_DEVICE.fullmatch(part):
            return f"Windows keeps the name {device[1].upper()} for a device"
        if part != ".." and part.endswith((".", " ")):
            return "on Windows a name cannot end in a dot or a space"
    if len(str(path)) > _WINDOWS_LONGEST_PATH and not long_paths:
        return f"its full path is over {_WINDOWS_LONGEST_PATH} characters, too long for Windows"
    return ""


def _refuse_unusable_name(path: Path) -> None:
    if sys.platform == "win32":
        import winreg

        long_paths = False
        name = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with contextlib.suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, name) as key:
            long_paths = bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
        if why := windows_objection(PureWindowsPath(Path.cwd(), path), long_paths=long_paths):
            raise InputError(f"{path} cannot be written: {why}. Choose another name.")


def refuse_overwrite(path: PathLike, overwrite: bool) -> None:
    """Raise unless a new file may be put at `path`."""
    file = Path(path)
    _refuse_unusable_name(file)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file inside it.")
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is not an ordinary file. Choose another name.")
        if file.exists() and not overwrite:
            raise InputError(f"{file} already exists. Choose another name, or give --overwrite.")
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}.") from error


def free_name(folder: Path, stem: str) -> Path:
    """A path in `folder`, named after `stem`, that no recording has yet, sealed or not."""
    stem = "".join(letter if letter.isalnum() or letter in "-_" else "-" for letter in stem)
    names = (f"{stem}{f'-{n}' if n > 1 else ''}.h5" for n in itertools.count(1))
    return next(folder / name for name in names if not any(folder.glob(f"{name}*")))


def make_folder(folder: Path) -> None:
    """Make the folder and its parents if need be, or raise `InputError`."""
    _refuse_unusable_name(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from error


def replace(source: Path, target: Path) -> None:
    """Rename `source` over `target`, trying for two seconds if permission is denied.

    On Windows a reader or a virus scanner holds a file for a moment, above all a new one.
    """
    for _ in range(20):
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.1)
    source.replace(target)


@contextlib.contextmanager
def replacing(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """A path to write to, beside `path`, which takes its place only if all goes well."""
    file = Path(path)
    refuse_overwrite(file, overwrite)
    make_folder(file.parent)
    partial = file.with_name(f".{uuid.uuid4().hex[:8]}.partial{file.suffix}")
    try:
        yield partial
        replace(partial, file)
    except OSError as error:
        raise LabrigError(
            f"{file} cannot be written: {error.strerror or error}. "
            "Check that the disk has room and that no other program has the file open."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()

"""Lists what users' programs rely on, one fact a line, from what labrig shows its users.

`python -m tests.formats.interface FOLDER` writes the lists of a new release.
"""

import contextlib
import io
import json
import re
import runpy
import sys
import tempfile
import tomllib
from pathlib import Path
from unittest import mock

import labrig

KINDS = ("reduce", "calibrate", "model")
RIGS = ("flat-flame", "furnace", "radiant", "resonant")


def command_line(*arguments):
    """What `python -m labrig` prints, without the cost of a new process."""
    printed = io.StringIO()
    with (
        mock.patch("sys.argv", ["labrig", *map(str, arguments)]),
        contextlib.redirect_stdout(printed),
    ):
        try:
            runpy.run_module("labrig", run_name="__main__")
        except SystemExit as end:
            assert not end.code, f"labrig {arguments} exited with {end.code}"
    return printed.getvalue()


def entries(page, heading):
    """(term, explanation) of each entry in that section of a help page."""
    section = re.search(rf"^{heading}.*:\n((?:  .*\n)*)", page, re.MULTILINE)
    for entry in re.findall(r"^  (\S.*(?:\n   .*)*)", section[1] if section else "", re.MULTILINE):
        term, *explanation = re.split(r"\s{2,}", entry)
        yield term, " ".join(explanation)


def commands():
    """Each command, its arguments by position, and its flags."""
    main = command_line("--help")
    yield from _flags("labrig", main)
    for name, _ in entries(main, "Commands"):
        page = command_line(name, "--help")
        command = f"labrig {name}"
        yield command
        for position, (term, explanation) in enumerate(entries(page, "Arguments"), 1):
            argument = f"{command}: argument {position}"
            yield argument
            if "..." in term:
                yield f"{argument} takes several"
            if "required]" in explanation:
                yield f"{argument} is required"
        yield from _flags(command, page)


def _flags(command, page):
    for term, explanation in entries(page, "Options"):
        flags, value = re.fullmatch(r"(-[\w-]+(?:(?:,| /) -[\w-]+)*) ?(.*)", term).groups()
        for flag in re.findall(r"-[\w-]+", flags):
            yield f"{command}: {flag} VALUE" if value else f"{command}: {flag}"
            for choice in re.findall(r"(?<![^|])[a-z]+(?![^|])", value):
                yield f"{command}: {flag} may be {choice}"
            if "required]" in explanation:
                yield f"{command}: {flag} is required"


def method_inputs():
    """Each method, its columns and inputs with their units, and what each accepts."""
    yield from _inputs("tune step", command_line("tune", "--help"))
    for kind in KINDS:
        listing = command_line(kind).rpartition("\n\n`")[0].rpartition("\n\n")[2]
        for name in re.findall(r"^  ([a-z][\w-]*)  ", listing, re.MULTILINE):
            yield from _inputs(f"{kind} {name}", command_line(kind, name, "--help"))


def _inputs(method, page):
    yield method
    if file := re.match(r"Usage: .*? (\[?)FILE(\.\.\.)?", page):
        yield f"{method}: FILE"
        if not file[1]:
            yield f"{method}: FILE is required"
        if file[2]:
            yield f"{method}: FILE takes several"
    for term, explanation in entries(page, "Columns of FILE"):
        yield f"{method}: column {term}"
        yield from _remarks(f"{method}: column {term.split()[0]}", explanation)
    for term, explanation in entries(page, "Inputs"):
        name, _, value = term.removesuffix(",...").partition("=")
        if value.startswith("<"):
            yield f"{method}: {name} {value}"
        else:
            yield f"{method}: {name}"
            yield from (f"{method}: {name} may be {choice}" for choice in value.split("|"))
        if term.endswith(",..."):
            yield f"{method}: {name} takes several"
        yield from _remarks(f"{method}: {name}", explanation)
    if options := re.search(r"--set also takes:([^.]*)", page):
        # They are the same for every method, and so are listed once.
        yield from (f"any table: {name}" for name in re.findall(r"\w+", options[1]))


def _remarks(subject, explanation):
    if explanation.endswith(" *"):
        yield f"{subject} takes an uncertainty"
    if re.search(r"required]( \*)?$", explanation):
        yield f"{subject} is required"
    if aliases := re.search(r"also called (.*?);", explanation):
        yield from (f"{subject} is also called {alias}" for alias in aliases[1].split(", "))


def rigs(folder):
    """What each bundled rig records, and the names in its rig file and recipes."""
    for rig in RIGS:
        with labrig.open_rig(rig, sim=True, out=folder / f"{rig}.h5"):
            pass
        for name, channel in labrig.load(folder / f"{rig}.h5").channels.items():
            kind = "output" if channel.kind == "output" else "channel"
            yield f"{rig}: {kind} {name} [{channel.unit}]"
        command_line("init", rig, folder / rig)
        table = tomllib.loads((folder / rig / "rig.toml").read_text("utf-8"))
        for section in ("instrument", "constant", "loop"):
            yield from (f"{rig}: {section} {name}" for name in table.get(f"{section}s", ()))
        for option, choices in table.get("options", {}).items():
            for choice, changes in choices.items():
                chosen = f"{rig}: option {option}={choice}"
                yield chosen
                for name in changes.get("channels", {}).keys() - table["channels"].keys():
                    yield f"{chosen} adds channel {name}"
        for recipe in (folder / rig / "recipes").glob("*.toml"):
            yield f"{rig}: recipe {recipe.stem}"
            for name in tomllib.loads(recipe.read_text("utf-8")).get("parameters", ()):
                yield f"{rig}: recipe {recipe.stem} takes {name}"


def json_keys(recording):
    """The keys of what `--json` prints."""
    info = json.loads(command_line("info", recording, "--json"))
    result = json.loads(command_line("model", "flat-flame", "--json"))
    objects = {
        "info": info,
        "info channels": info["channels"][0],
        "info events": info["events"][0],
        "method": result,
        "method results": next(iter(result["results"].values())),
    }
    return (f"{where}: {key}" for where, keys in objects.items() for key in keys)


def broken(pinned, present):
    """What went missing or became required. Anything else may be added, or become optional."""
    pinned, present = set(pinned), set(present)
    lost = {line for line in pinned - present if not line.endswith(" is required")}
    demanded = {
        line
        for line in present - pinned
        if line.endswith(" is required") and line.partition(":")[0] in pinned
    }
    return sorted([*(f"lost: {line}" for line in lost), *(f"new: {line}" for line in demanded)])


if __name__ == "__main__":
    from tests.formats.stored import unpack

    with tempfile.TemporaryDirectory() as scratch:
        lists = {
            "commands.txt": commands(),
            "method_inputs.txt": method_inputs(),
            "rigs.txt": rigs(Path(scratch)),
            "json_keys.txt": json_keys(unpack(Path(scratch)) / "sealed.h5"),
        }
        for file, lines in lists.items():
            with Path(sys.argv[1], file).open("x", encoding="utf-8", newline="\n") as out:
                out.writelines(f"{line}\n" for line in sorted(set(lines)))

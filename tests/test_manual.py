"""The README's and manual's commands and Python blocks work, and their links lead somewhere.

Each page is followed from top to bottom in a folder of its own, which holds the files that the
page takes its reader to have.
"""

import functools
import importlib
import operator
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

import labrig
from labrig.analysis.methods import catalog, declaration
from labrig.analysis.methods.settings import parse_setting
from labrig.analysis.methods.signature import parameters
from labrig.analysis.methods.sources import file_options
from labrig.cli import app
from labrig.data.importing import READ_OPTIONS
from labrig.runs.simulation.faults import parse_fault
from tests.formats.stored import unpack

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

#: These are not run. Their options, method and inputs are checked, and a `run` is dry-run.
ONLY_PARSED = {
    "a window, a server, hardware or a person": r"^(gui|serve|resume)\b|--connect|served.toml",
    "a long calculation": r"^demo|^run (radiant|furnace|resonant|flat-flame) |--sweep|-map ",
    "the recording of such a run": r"\b(gas|short|sweep|f5|old)\.h5|^reduce sound ",
    "the reader's measurements": r"\b(blackbody|scan|spectrum|stack|sweep|runs|step)\.csv|\.lvm",
    "an installed package": r"driver_package",
    "a second or more of drawing": r"^report (?!first.h5 --out)|--report ",
}
TABLES = {
    "table.csv": "signal [mV],flux [kW/m^2]\n1,10.1\n2,19.8\n3,30.2\n4,39.9\n",
    "gauge.csv": "volts [V],pressure [bar]\n1,0\n2,2.4\n3,5\n4,7.4\n5,10\n",
    "wall.csv": "radius [in],temperature [degF]\n2.480,203.2\n2.690,167.5\n2.909,133.1\n",
    "logger.csv": "Date,CJC,AI0 [mV],MFC 1,T1,wall\n"
    + "".join(f"03/04/2023 10:0{minute}:00,21,8.1,5,200,220\n" for minute in range(8)),
}
#: The file that a page tells its reader to make from the block that starts so.
SHOWN_FILES = {"mine.toml": 'title = "Mixture', "logger.toml": "format = 1", "run48.csv": "level ["}


@functools.cache
def blocks(page):
    return FENCED.findall(page.read_text("utf-8"))


def commands(text):
    """Each line that calls labrig, without the remark that may follow two spaces."""
    lines = re.sub(r"\\\n\s*", "", text).splitlines()
    calls = (re.match(r"(?:\.venv\\Scripts\\)?labrig (.*?)(  .*)?$", line) for line in lines)
    return [call[1] for call in calls if call]


def name(page):
    return page.relative_to(ROOT).as_posix()


def run(words, status=0):
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == status, f"labrig {shlex.join(words)}\n{result.output}"
    return result.output


def parse(words):
    kind, *rest = words
    given = typer.main.get_command(app).commands[kind].make_context(kind, rest).params
    settings = [*(given.get("settings") or ())]
    for fault in given.get("faults") or ():
        parse_fault(fault)
    if kind == "run" and given["rig"] != "served.toml":
        run(["check", given["rig"], given["recipe"], *(f"--set={pair}" for pair in settings)])
    elif kind in ("reduce", "calibrate", "model", "tune"):
        declared = parameters(catalog.find_method(kind, given.get("name", "step")))
        inputs = {parameter.name: parameter for parameter in declared}
        from_file = [parameter for parameter in declared if parameter.from_file]
        options = {*file_options(from_file, given["files"] or []), *READ_OPTIONS}
        assert all(sweep.partition("=")[0] in inputs for sweep in given["sweeps"] or ())
        for key, _, value in (pair.partition("=") for pair in settings):
            assert key in inputs or (from_file and key in options), f"{words}: {key}"
            if key in inputs and not inputs[key].from_file:
                parse_setting(inputs[key], value, None)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    stored = unpack(tmp_path / "my-rig-source")
    (stored / "sealed.h5").rename(tmp_path / "run.h5")
    shutil.copytree(ROOT / "examples" / "small_burner", tmp_path / "examples" / "small_burner")
    for file, text in TABLES.items():
        (tmp_path / file).write_text(text, "utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(declaration.DECLARED, ("reduce", "face-loading"), None)
    del declaration.DECLARED["reduce", "face-loading"]
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(k == "python" or commands(t) for k, t in blocks(page))],
    ids=name,
)
def test_a_page_can_be_followed(page, folder):
    if "--rig my-rig" in page.read_text("utf-8"):
        (folder / "my-rig-source").rename("my-rig")
    if page.name == "uncertainty.md":
        with labrig.open_rig("radiant", sim=True, out="run.h5", overwrite=True) as rig:
            rig.light()
            rig.sweep("excess_gas", ["0 %", "5 %"], measure="4 s")
    for _, text in blocks(page):
        for file in (file for file, start in SHOWN_FILES.items() if text.startswith(start)):
            (folder / file).write_text(text, "utf-8")
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, name(page), "exec"), {"__name__": "__main__"})
        for line in commands(text):
            if re.search("|".join(ONLY_PARSED.values()), line):
                parse(shlex.split(line))
            else:
                simulated = ["--sim"] if line.startswith("run ") else []
                run(shlex.split(line) + simulated, status=3 if "--fault flame-out" in line else 0)


def test_an_installed_packages_reduction_reaches_the_command_line(folder, monkeypatch):
    shown = dict(blocks(ROOT / "docs" / "extending.md"))
    group, entry = re.fullmatch(r'\[.*"(.+)"\]\n(.*)\n', shown["toml"]).groups()
    files = {
        "my_lab/loading.py": shown["python"],
        "my_lab-1.dist-info/METADATA": "Name: my-lab\n",
        "my_lab-1.dist-info/entry_points.txt": f"[{group}]\n" + entry.replace('"', ""),
    }
    for file, text in files.items():
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text(text, "utf-8")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(catalog, "_load_offered", catalog._load_offered.__wrapped__)
    try:
        output = run(["reduce", "face-loading", "run.h5", "--set", "area=200cm^2"])
    finally:
        sys.modules.pop("my_lab.loading", None)
        sys.modules.pop("my_lab", None)
    assert re.search(r"highest_loading +1(70|69\.9)", output)  # 3.4 kW over 200 cm²
    assert labrig.reduce("face-loading", "run.h5", area=0.02).simulated


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """(file, anchor) of each relative link."""
    targets = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]*`", "", prose(page)))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in targets]


def test_every_link_leads_somewhere():
    broken = [
        f"{name(page)} -> {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_every_page_is_linked_to():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    assert not {*PAGES[1:]} - linked


def test_the_architecture_page_names_code_that_is_there():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    named = re.findall(r"`([\w.]+)`\s+\(`([\w./]+)\.py`\)", page)
    assert len(named) == page.count(".py`)") > 30
    for name, path in named:
        module = (ROOT / "labrig" / path).resolve().relative_to(ROOT)
        found = operator.attrgetter(name)(importlib.import_module(".".join(module.parts)))
        assert found.__module__ == ".".join(module.parts)


def test_the_manual_names_folders_and_files_that_are_there():
    ours = r"`(?:python )?((?:labrig|tests|benchmarks|drivers|sim_instruments)/[a-z_/.]+)[` ]"
    named = {path for page in PAGES for path in re.findall(ours, prose(page))}
    in_the_users_home = {"labrig/journals", "labrig/window.ini"}
    assert len(named) > 20
    assert not [path for path in named - in_the_users_home if not (ROOT / path).exists()]

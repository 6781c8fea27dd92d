"""The public interface is a promise. It may gain names and optional arguments, and lose none."""

import ast
import dataclasses
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import labrig

ROOT = Path(__file__).resolve().parents[1]
PINNED = (ROOT / "tests/formats/public_names.txt").read_text("utf-8").splitlines()


def signature_of(line):
    """Of a line such as `load(path)`. A default that has no literal form is `...`."""
    parameters = line[line.index("(") + 1 : -1].replace("<factory>", "...")
    return inspect.signature(eval(f"lambda {parameters}: None"))


def breaks(old, new):
    """The parameters for which a call that suited `old` fails with `new`, or changes meaning."""
    names, found = list(new.parameters), []
    for position, was in enumerate(old.parameters.values()):
        now = new.parameters.get(was.name)
        if now is None or now.kind != was.kind:
            found.append(was.name)
            continue
        moved = was.kind <= was.VAR_POSITIONAL and names.index(was.name) != position
        if was.default is ...:
            same_default = now.default is not now.empty
        else:
            same_default = was.default is was.empty or was.default == now.default
        if moved or not same_default:
            found.append(was.name)
    added = (p for p in new.parameters.values() if p.name not in old.parameters)
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return found + [p.name for p in added if p.default is p.empty and p.kind not in variable]


def test_the_pinned_names_are_public():
    assert set(labrig.__all__) >= {re.match(r"\w+", line)[0] for line in PINNED}
    assert [name for name in dir(labrig) if not name.startswith("_")] == labrig.__all__


def test_signatures_and_members_still_suit_what_was_pinned():
    for line in PINNED:
        name, _, member = line.partition("(")[0].partition(".")
        thing = getattr(labrig, name)
        if "(" in line:
            present = inspect.signature(getattr(thing, member) if member else thing)
            assert breaks(signature_of(line), present) == [], line
        elif member:
            declared = {key for base in thing.__mro__ for key in inspect.get_annotations(base)}
            assert hasattr(thing, member) or member in declared, line
            assert not inspect.isroutine(getattr(thing, member, None)), line


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("f(a, b=1, d=0, *, e=0, c=2, **more)", []),
        ("f(a=0, b=1, *, c=2)", []),
        ("f(a, b=1)", ["c"]),
        ("f(x, b=1, *, c=2)", ["a", "x"]),
        ("f(a, d=0, b=1, *, c=2)", ["b"]),
        ("f(a, *, b=1, c=2)", ["b"]),
        ("f(a, b=5, *, c)", ["b", "c"]),
        ("f(a, b=1, *, c=2, d)", ["d"]),
    ],
)
def test_a_signature_may_gain_only_what_is_optional(new, broken):
    assert breaks(signature_of("f(a, b=1, *, c=2)"), signature_of(new)) == broken


def test_the_errors_keep_their_family():
    assert issubclass(labrig.Tripped, labrig.LabrigError)
    for error in (labrig.Refused, labrig.InvalidFile):
        assert {labrig.InputError, labrig.LabrigError, ValueError} < set(error.__mro__)
    for name in ("NoReply", "BadReply", "Rejected", "LinkLost", "WatchdogExpired"):
        assert issubclass(getattr(labrig, name), labrig.InstrumentError)
    with pytest.raises(labrig.InvalidFile) as caught:
        labrig.model("flat-flame", pitch_ratio="3 kg")
    assert [(p.key, "kg" in p.message) for p in caught.value.problems] == [("pitch_ratio", True)]
    assert "flat-flame" in caught.value.file


def test_no_submodule_hides_a_name():
    assert not {module.name for module in pkgutil.iter_modules(labrig.__path__)} & {*labrig.__all__}


def test_editors_see_the_same_names_from_the_same_modules():
    tree = ast.parse(Path(labrig.__file__).read_text("utf-8"))
    (branch,) = (node for node in tree.body if isinstance(node, ast.If))
    seen = {alias.asname: node.module for node in branch.body for alias in node.names}
    assert seen == labrig._HOMES


def test_importing_labrig_imports_nothing_heavy():
    code = "import sys, labrig; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert not {"numpy", "pydantic", "drivers", "labrig.engine", "labrig.analysis"} & {*loaded}


def test_the_manual_lists_every_name():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert not {*labrig.__all__} - {*re.findall(r"`(\w+)[`(]", page)}


def test_the_manual_and_examples_use_only_public_names():
    files = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.py")]
    for file in files:
        text = re.sub(r"labrig\.(drivers|simulators|methods)[`\"]", "", file.read_text("utf-8"))
        used = re.findall(r"(?<![\w/\\])labrig\.([A-Za-z]\w*)", text)
        for names in re.findall(r"^from labrig import (\([^)]*|.*)", text, re.MULTILINE):
            used += re.findall(r"\w+", names)
        assert set(used) <= {*labrig.__all__}, file
        internal = r"^(from|import) (calibration|drivers|sim_instruments)\b"
        assert not re.search(internal, text, re.MULTILINE), file


def test_a_results_report_states_its_inputs_and_is_not_overwritten(tmp_path):
    result = dataclasses.replace(labrig.model("flat-flame", pitch_ratio=3.125), figures=())
    page = labrig.write_result_report(result, tmp_path / "flat.html").read_text("utf-8")
    assert all(text in page for text in ("labrig model flat-flame", "3.125", "(default)"))
    with pytest.raises(labrig.InputError, match="already exists"):
        labrig.write_result_report(result, tmp_path / "flat.html")
    with pytest.raises(labrig.InputError, match="write_report"):
        labrig.write_result_report(labrig.Result({}), tmp_path / "other.html")


@pytest.mark.parametrize("simulated", [False, True])
def test_drawn_figures_mark_simulated_data(simulated):
    from matplotlib.text import Text

    curve = labrig.Curve("Line", [0, 1], [0, 1])
    figure = labrig.Figure("Title", labrig.Axis("x"), labrig.Axis("y"), [curve])
    (drawn,) = labrig.draw_figures(labrig.Result({}, figures=[figure], simulated=simulated))
    assert any("SIMULATED" in text.get_text() for text in drawn.findobj(Text)) == simulated

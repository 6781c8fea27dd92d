"""A program written against release 0.1 keeps working. Anything may be added to what it used."""

import json
import os
import subprocess
import sys

import h5py
import pytest

import labrig
from tests.formats import interface
from tests.formats.interface import broken
from tests.formats.internal import stored_again
from tests.formats.results import broken_results
from tests.formats.stored import RELEASE_0_1, pinned, unpack


def test_commands_keep_their_arguments_and_flags():
    assert broken(pinned("commands.txt"), interface.commands()) == []


def test_methods_keep_their_inputs():
    assert broken(pinned("method_inputs.txt"), interface.method_inputs()) == []


def test_every_method_has_its_results_pinned():
    methods = {line.partition(":")[0] for line in pinned("method_results.txt")}
    assert methods == {line for line in pinned("method_inputs.txt") if ":" not in line}


def test_the_bundled_rigs_keep_their_names(tmp_path):
    assert broken(pinned("rigs.txt"), interface.rigs(tmp_path)) == []


def test_json_keeps_its_keys(tmp_path):
    present = interface.json_keys(unpack(tmp_path) / "sealed.h5")
    assert broken(pinned("json_keys.txt"), present) == []


def test_commands_in_events_keep_their_stored_names_and_arguments():
    for data in map(json.loads, pinned("event_commands.txt")):
        again = json.loads(json.dumps(stored_again(data)))
        assert again["command"] == data["command"]
        assert again["arguments"].items() >= data["arguments"].items()


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A closed session that has written a new recording."""
    folder = unpack(tmp_path_factory.mktemp("session"))
    details = {"operator": "Test"}
    with labrig.open_rig(folder, sim=True, out=folder / "new.h5", details=details) as rig:
        rig.run("sweep")
    return rig


def test_a_new_recording_has_the_documented_paths(session):
    def is_there(line):
        path, _, attribute = line.partition(" @")
        name, _, value = attribute.partition("=")
        if path not in file or not name:
            return path in file
        return name in file[path].attrs and value in ("", file[path].attrs[name])

    with h5py.File(session.path) as file:
        assert [line for line in pinned("hdf5_paths.txt") if not is_there(line)] == []


def test_public_objects_keep_their_documented_attributes(session):
    run = labrig.load(session.path)
    with pytest.raises(labrig.InvalidFile) as caught:
        labrig.model("flat-flame", pitch_ratio="3 kg")
    objects = {
        "session": session,
        "run": run,
        "table": labrig.read_table(run.path.with_name("log.csv")),
        "result": labrig.calibrate("polynomial", run, x="gas_flow", y="air_flow"),
        "error": caught.value,
        "labrig": labrig,
    }
    for expression in pinned("attributes.txt"):
        eval(compile(expression, expression, "eval"), objects)


def test_a_program_with_its_own_method_and_driver_package_runs(tmp_path):
    unpack(tmp_path, RELEASE_0_1 / "program")
    paths = [str(RELEASE_0_1.parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    printed = subprocess.check_output([sys.executable, "main.py"], cwd=tmp_path, env=environment)
    assert json.loads(printed) == {
        "model": "chiller",
        "target": pytest.approx(283.15),
        "max_difference": 0,
        "rise": pytest.approx(291.15 - 280),
        "u": pytest.approx(0.5),
    }


OLD = ["m", "m: a <K>", "m: a is required", "m: b <s>"]


@pytest.mark.parametrize(
    ("present", "problems"),
    [
        ([*OLD, "m: c <m>", "new", "new: x <m>", "new: x is required"], []),
        (["m", "m: a <K>", "m: b <s>"], []),
        (OLD[:-1], ["lost: m: b <s>"]),
        ([*OLD[:-1], "m: b <min>"], ["lost: m: b <s>"]),
        ([*OLD, "m: b is required"], ["new: m: b is required"]),
        ([*OLD, "m: c <m>", "m: c is required"], ["new: m: c is required"]),
    ],
)
def test_additions_pass_and_losses_and_new_demands_do_not(present, problems):
    assert broken(OLD, present) == problems


def test_a_result_may_be_added_but_not_lost_or_given_another_unit():
    old = ["m: a [K]", "m: b [as given]"]
    assert broken_results(old, ["m: a [K]", "m: b [V]", "m: c [s]"], complete=True) == []
    assert broken_results(old, ["m: a [K]"], complete=False) == []
    assert broken_results(old, ["m: a [K]"], complete=True) == ["m: b was returned in no test"]
    assert broken_results(old, ["m: a [K]", "m: a [degC]"], complete=False) == [
        "m: a is in degC, and was released in K"
    ]

"""What is done for Windows, with the system's own calls stood in for."""

import subprocess
import sys
from types import SimpleNamespace
from unittest import mock

import pytest

from labrig.control.status import Prompt
from labrig.errors import LabrigError
from labrig.runs import asking, spawning, terminal

NO_WINDOW, BREAKAWAY = 0x08000000, 0x01000000


def test_the_engine_starts_where_it_may_not_leave_the_job_and_its_errors_arrive(
    monkeypatch, capsys
):
    tried, popen = [], subprocess.Popen

    def start(*arguments, creationflags, **options):
        tried.append(creationflags)
        if creationflags & BREAKAWAY:
            raise PermissionError
        return popen(*arguments, **options)

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(spawning, "_START", "raise SystemExit('last words')")
    with spawning.engine_process(windows=True) as process:
        process.communicate()
    assert tried == [NO_WINDOW | BREAKAWAY, NO_WINDOW]
    assert capsys.readouterr().err == "last words\n"


def test_in_a_notebook_the_engine_keeps_its_pipes_after_its_parent_has_left(monkeypatch):
    popen = subprocess.Popen

    def start(*arguments, creationflags, **options):
        return popen(*arguments, **options)

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setitem(sys.modules, "ipykernel", mock.Mock())
    monkeypatch.setattr(spawning, "_START", "print(input().upper())")
    with spawning.engine_process(windows=True) as parent:
        assert parent.wait(60) == 0
        assert parent.communicate(b"alive\n")[0].strip() == b"ALIVE"


def test_under_pythonw_the_engine_is_a_console_program(monkeypatch, tmp_path):
    (tmp_path / "python.exe").touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "pythonw.exe"))
    with mock.patch("subprocess.Popen") as popen, spawning.engine_process(windows=True):
        assert popen.call_args.args[0][0] == str(tmp_path / "python.exe")


@pytest.mark.parametrize(("mode", "expected"), [(None, False), (0x01F7, True)])
def test_nul_is_no_terminal(monkeypatch, mode, expected):
    stdin = SimpleNamespace(isatty=lambda: True)
    monkeypatch.setattr(terminal, "sys", SimpleNamespace(platform="win32", stdin=stdin))
    monkeypatch.setattr(terminal, "_console_mode", lambda: mode)
    assert terminal.has_terminal() is expected


def test_quick_edit_is_off_during_a_run_and_back_after_a_failure(monkeypatch):
    modes = [0x01F7]
    monkeypatch.setattr(terminal, "_console_mode", lambda: modes[-1])
    monkeypatch.setattr(terminal, "_set_console_mode", modes.append)
    with pytest.raises(ZeroDivisionError), terminal.clicks_ignored():
        raise ZeroDivisionError
    assert modes == [0x01F7, 0x01B7, 0x01F7]


def test_a_read_that_ctrl_c_ends_is_not_taken_for_a_missing_terminal(monkeypatch):
    monkeypatch.setattr("builtins.input", mock.Mock(side_effect=EOFError))
    client = mock.Mock(interrupted=True)
    asking.answer_prompt(client, Prompt("Ready?"))
    client.command.assert_not_called()
    with pytest.raises(LabrigError, match="no terminal"):
        asking.answer_prompt(mock.Mock(interrupted=False, outcome=None), Prompt("Ready?"))

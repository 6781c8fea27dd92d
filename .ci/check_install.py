"""Checks a base install: what it holds, that every rig loads, and that the window opens."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import Distribution, distributions
from pathlib import Path

import labrig
from labrig.rig import bundled_rigs

ROOT = Path(__file__).resolve().parents[1]
TEST_TOOLS = {"pytest", "hypothesis", "mypy", "ruff"}
WINDOW_TIMEOUT = 120


def plain(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def only_under_gpl(package: Distribution) -> bool:
    """Qt offers the LGPL beside the GPL, and the LGPL asks nothing of labrig's users."""
    metadata = package.metadata
    classifiers = [c for c in metadata.get_all("Classifier") or () if c.startswith("License")]
    stated = metadata.get("License-Expression") or (metadata.get("License") or "")[:100]
    terms = " ".join([stated, *classifiers])
    return "GPL" in terms and "LGPL" not in terms


def check_packages() -> None:
    oracles = (ROOT / "tests" / "oracles.txt").read_text(encoding="utf-8")
    unwanted = TEST_TOOLS | {plain(name) for name in re.findall(r"^(\S+)==", oracles, re.M)}
    found = [p.name for p in distributions() if plain(p.name) in unwanted or only_under_gpl(p)]
    if found:
        sys.exit(f"A base install holds test-only or GPL packages: {', '.join(found)}")


def check_window() -> None:
    """The window is open and connected once its recording has samples."""
    with tempfile.TemporaryDirectory() as home:
        folders = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), home)
        command = [sys.executable, "-m", "labrig", "gui", "radiant", "--sim"]
        window = subprocess.Popen(
            command, cwd=home, env={**os.environ, **folders, "QT_QPA_PLATFORM": "offscreen"}
        )
        try:
            deadline = time.monotonic() + WINDOW_TIMEOUT
            while not any(map(is_ready, Path(home).rglob("*.h5.journal"))):
                if window.poll() is not None or time.monotonic() > deadline:
                    sys.exit("The window did not open and connect.")
                time.sleep(0.5)
        finally:
            window.kill()
            window.wait()
        while any(Path(home).rglob("*.h5.journal*")) and time.monotonic() < deadline:
            time.sleep(0.5)


def is_ready(journal: Path) -> bool:
    return any(event.kind == "ready" for event in labrig.load(journal).events)


if __name__ == "__main__":
    if Path(labrig.__file__).is_relative_to(ROOT):
        sys.exit("This is the checkout, not the installed package.")
    check_packages()
    for rig in bundled_rigs():
        subprocess.run(
            [sys.executable, "-m", "labrig", "check", rig], check=True, stdout=subprocess.DEVNULL
        )
    check_window()
    print(f"The install is sound, with the rigs {', '.join(bundled_rigs())}.")

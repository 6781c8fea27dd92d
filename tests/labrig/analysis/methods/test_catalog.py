import importlib
import pkgutil
import subprocess
import sys

import labrig
from labrig.analysis.methods.catalog import BUNDLED
from labrig.analysis.methods.declaration import DECLARED


def test_the_table_lists_every_method_that_labrig_declares_under_its_module():
    for module in pkgutil.walk_packages(labrig.__path__, "labrig."):
        if not module.name.startswith(("labrig.__main__", "labrig.window")):
            importlib.import_module(module.name)
    homes = {key: method.function.__module__ for key, method in DECLARED.items()}
    declared = {key: home for key, home in homes.items() if home.startswith("labrig.")}
    listed = {(kind, name): home for kind in BUNDLED for name, home in BUNDLED[kind].items()}
    assert listed == declared


def test_finding_a_method_imports_no_other():
    script = (
        "from labrig.analysis.methods.catalog import DECLARED, find_method\n"
        "find_method('reduce', 'rotameter')\n"
        "print(*(name for _, name in DECLARED))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert loaded.split() == ["rotameter"]

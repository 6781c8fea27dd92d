"""labrig runs a gas-burner test rig, records it, and reduces its readings.

The names here are the public interface, and every submodule is internal. Each name is imported
when it is first used.

The subpackages are layers, and each imports only from those below it. From the bottom: `physics`
has units and gas properties, `rig` reads a rig file, and `data` stores what is measured. `control`
holds a running rig's state and its safety rules, `recipes` gives it commands in sequence, and
`engine` steps both against the instruments. `runs` starts an engine and talks to it, while
`analysis` turns recordings into results; these two do not know each other. `api`, `window` and
`cli` are the three ways in. docs/architecture.md follows a setpoint and a sample through them.
"""

import importlib as _importlib
from typing import TYPE_CHECKING

from labrig import _shadowing
from labrig._version import __version__ as __version__

# None may share its name with a submodule, which would replace it once imported.
_PUBLIC = {
    # Running a rig
    "labrig.runs.script": "open_rig RigSession",
    "labrig.control.status": "Prompt",
    "labrig.cli.resume": "resume_run",
    "labrig.errors": "LabrigError InputError InvalidFile Refused Tripped",
    # Its data, and results
    "labrig.data.recording": "load recover Recording Channel Event Mean Point",
    "drivers.quality": "Quality",
    "labrig.data.uncertain_points": "uncertain_points",
    "labrig.data.importing": "read_table Table",
    "labrig.physics.units": "parse_quantity format_quantity Standard",
    "labrig.api": (
        "import_log export_table reduce calibrate model tune write_result_report draw_figures "
        "replay_run"
    ),
    "labrig.analysis.reports": "write_report write_figures",
    "labrig.analysis.methods.result": "Result Value ResultTable Figure Axis Curve Field",
    # Writing a method
    "labrig.analysis.methods.declaration": "method Quantity Option Column Array Measured Series",
    "labrig.files": "Progress",
    "labrig.physics.uncertain": "Uncertain",
    # Writing a driver and its simulator
    "drivers.instrument": "Instrument Plan Request Scan Row Block Identity Environment Clock Link",
    "drivers.roles": "FixedSignals FlowController Watchdog",
    "drivers.settings": "Settings SerialSettings VisaSettings measured_in",
    "drivers.errors": (
        "InstrumentError NoReply BadReply Rejected LinkLost WatchdogExpired SetupError"
    ),
    "sim_instruments.device": "ByteDevice Reply Setup",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}

_shadowing.refuse_shadowed_packages()

if TYPE_CHECKING:
    # The same names for editors and type checkers, which then also notice a mistyped one.
    from drivers.errors import BadReply as BadReply
    from drivers.errors import InstrumentError as InstrumentError
    from drivers.errors import LinkLost as LinkLost
    from drivers.errors import NoReply as NoReply
    from drivers.errors import Rejected as Rejected
    from drivers.errors import SetupError as SetupError
    from drivers.errors import WatchdogExpired as WatchdogExpired
    from drivers.instrument import Block as Block
    from drivers.instrument import Clock as Clock
    from drivers.instrument import Environment as Environment
    from drivers.instrument import Identity as Identity
    from drivers.instrument import Instrument as Instrument
    from drivers.instrument import Link as Link
    from drivers.instrument import Plan as Plan
    from drivers.instrument import Request as Request
    from drivers.instrument import Row as Row
    from drivers.instrument import Scan as Scan
    from drivers.quality import Quality as Quality
    from drivers.roles import FixedSignals as FixedSignals
    from drivers.roles import FlowController as FlowController
    from drivers.roles import Watchdog as Watchdog
    from drivers.settings import SerialSettings as SerialSettings
    from drivers.settings import Settings as Settings
    from drivers.settings import VisaSettings as VisaSettings
    from drivers.settings import measured_in as measured_in
    from labrig.analysis.methods.declaration import Array as Array
    from labrig.analysis.methods.declaration import Column as Column
    from labrig.analysis.methods.declaration import Measured as Measured
    from labrig.analysis.methods.declaration import Option as Option
    from labrig.analysis.methods.declaration import Quantity as Quantity
    from labrig.analysis.methods.declaration import Series as Series
    from labrig.analysis.methods.declaration import method as method
    from labrig.analysis.methods.result import Axis as Axis
    from labrig.analysis.methods.result import Curve as Curve
    from labrig.analysis.methods.result import Field as Field
    from labrig.analysis.methods.result import Figure as Figure
    from labrig.analysis.methods.result import Result as Result
    from labrig.analysis.methods.result import ResultTable as ResultTable
    from labrig.analysis.methods.result import Value as Value
    from labrig.analysis.reports import write_figures as write_figures
    from labrig.analysis.reports import write_report as write_report
    from labrig.api import calibrate as calibrate
    from labrig.api import draw_figures as draw_figures
    from labrig.api import export_table as export_table
    from labrig.api import import_log as import_log
    from labrig.api import model as model
    from labrig.api import reduce as reduce
    from labrig.api import replay_run as replay_run
    from labrig.api import tune as tune
    from labrig.api import write_result_report as write_result_report
    from labrig.cli.resume import resume_run as resume_run
    from labrig.control.status import Prompt as Prompt
    from labrig.data.importing import Table as Table
    from labrig.data.importing import read_table as read_table
    from labrig.data.recording import Channel as Channel
    from labrig.data.recording import Event as Event
    from labrig.data.recording import Mean as Mean
    from labrig.data.recording import Point as Point
    from labrig.data.recording import Recording as Recording
    from labrig.data.recording import load as load
    from labrig.data.recording import recover as recover
    from labrig.data.uncertain_points import uncertain_points as uncertain_points
    from labrig.errors import InputError as InputError
    from labrig.errors import InvalidFile as InvalidFile
    from labrig.errors import LabrigError as LabrigError
    from labrig.errors import Refused as Refused
    from labrig.errors import Tripped as Tripped
    from labrig.files import Progress as Progress
    from labrig.physics.uncertain import Uncertain as Uncertain
    from labrig.physics.units import Standard as Standard
    from labrig.physics.units import format_quantity as format_quantity
    from labrig.physics.units import parse_quantity as parse_quantity
    from labrig.runs.script import RigSession as RigSession
    from labrig.runs.script import open_rig as open_rig
    from sim_instruments.device import ByteDevice as ByteDevice
    from sim_instruments.device import Reply as Reply
    from sim_instruments.device import Setup as Setup
else:
    __all__ = sorted(_HOMES)  # noqa: PLE0605

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'labrig' has no attribute '{name}'")
        globals()[name] = value = getattr(_importlib.import_module(_HOMES[name]), name)
        return value

    def __dir__():
        return [*__all__, "__version__"]

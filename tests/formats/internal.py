"""The only internal names that these tests use. Follow them here when they move."""

from calibration.records import Record
from labrig.control.commands import command_from
from labrig.data.recording.events import CommandAccepted
from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import load_recipe
from labrig.rig import load_rig

__all__ = ["Record", "dry_run", "load_recipe", "load_rig", "stored_again"]


def stored_again(data):
    """The data of a command event, read as a command and written back."""
    recorded = CommandAccepted(data["command"], data["arguments"], "operator")
    again = command_from(recorded).recorded("operator")
    return {"command": again.command, "arguments": again.arguments}

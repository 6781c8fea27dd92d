"""The `labrig` command.

`app` is a Typer application, to which each module of commands adds its own in `register`. A command
parses its options (`common`), calls the library and prints what comes back. It imports the library
only as it runs, so that help is quick. `running` follows a run in the terminal, as a client of the
engine. Every error becomes a message and an exit status here.
"""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from labrig._version import __version__
from labrig.cli import gui, logs, methods, recordings, replay, rigs
from labrig.cli.common import errors
from labrig.errors import LabrigError


class _Commands(TyperGroup):
    """Turns every error into a message and an exit status."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            message, status = "Interrupted.", 1
        except LabrigError as error:
            message, status = str(error), error.exit_status
        except Exception as error:
            from_parser = type(error).__module__.startswith(("typer", "click"))
            if from_parser or isinstance(error, BrokenPipeError) or os.environ.get("LABRIG_DEBUG"):
                raise
            message, status = _describe(error), 1
        errors.print(message, style="red")
        raise typer.Exit(status)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return (
        f"labrig failed unexpectedly: {type(error).__name__}: {error}\n"
        "Please report this. With LABRIG_DEBUG=1 in the environment it shows where."
    )


app = typer.Typer(
    name="labrig",
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"labrig {__version__}")
        raise typer.Exit


@app.callback()
def _labrig(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Run a gas-burner test rig, record it, and reduce its readings.

    Exit status: 0 done, 1 failed, 2 bad input, 3 tripped.
    """


# In the order that help lists their commands.
for _module in (rigs, gui, replay, recordings, logs, methods):
    _module.register(app)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    app(arguments, prog_name="labrig")

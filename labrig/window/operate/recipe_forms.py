"""Two ways to a recipe: a file with its parameters, and a sweep built in a form."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from labrig.control.commands import RunRecipe
from labrig.errors import InputError, LabrigError
from labrig.files import parse_toml, read_text, replacing
from labrig.physics.units import pretty_unit
from labrig.physics.units.conversion import NUMBER
from labrig.recipes.recipe import recipes_of
from labrig.rig import Rig
from labrig.rig.firing import GAS_TERMS, MIXTURE_TERMS, TERMS
from labrig.rig.model import FUEL_DUTIES, OPERATOR
from labrig.rig.setpoints import settable
from labrig.window.dialogs import ALL_FILES, FileDialog, tell
from labrig.window.labels import ElidedLabel, label, set_tip, set_tone, title_of
from labrig.window.operate.burner import TERM_TITLES, setpoint, terms_of
from labrig.window.operate.entry import Entry
from labrig.window.operate.panel import PlainQuantity
from labrig.window.settings import recall, remember
from labrig.window.units import display_units
from labrig.window.widgets import Choice, boxed, button, column, grid, row, swap

_WRITTEN = re.compile(rf"\s*({NUMBER})\s*(.*)")
#: A formula that bounds a written quantity has that quantity's unit.
_BOUNDED = re.compile(rf"=\s*m(?:ax|in)\('{NUMBER}\s*([^']+)'[^()]*\)")
_RECIPE_FILES = {"Recipes": "*.toml"} | ALL_FILES
_MOST_PARAMETERS = 200


class FileForm(QWidget):
    """A form to choose a recipe file and fill in its parameters.

    It lists the rig's own recipes, and any that is opened. A bare number keeps the unit beside it.
    """

    changed = Signal()

    def __init__(self, rig: Rig) -> None:
        super().__init__()
        self._rig = rig
        self._paths = {name: str(path) for name, path in recipes_of(rig).items()}
        self.recipe = Choice(self._paths.keys(), recall(f"recipe/{rig.name}", "mixture-sweep"))
        self.fields: dict[str, QLineEdit] = {}
        self._defaults: dict[str, tuple[str, str]] = {}
        self._text = ""
        self._problem = ""
        self._description = label(role="muted", wrap=True)
        self._form = boxed(grid([]))
        self._layout = column(
            row((self.recipe, 1), button("Open…", self._browse)),
            self._description,
            self._form,
            None,
        )
        self.setLayout(self._layout)
        self.recipe.currentIndexChanged.connect(self._load)
        self._load()

    def open(self, path: str) -> None:
        self._paths[path] = path
        if self.recipe.findData(path) < 0:
            self.recipe.addItem(Path(path).name, path)
        self.recipe.choose(path)
        self._load()

    def command(self) -> RunRecipe:
        """The command that runs the chosen recipe. Raises `InputError`."""
        if self._problem:
            raise InputError(self._problem)
        settings = {}
        for name, field in self.fields.items():
            typed = field.text().strip().replace("−", "-")
            default, unit = self._defaults[name]
            set_tone(field, "edited" if typed not in ("", default) else "")
            if typed not in ("", default):
                settings[name] = f"{typed} {unit}".strip() if re.fullmatch(NUMBER, typed) else typed
        return RunRecipe(Path(self._paths[self.recipe.key]).stem, self._text, settings)

    def _browse(self) -> None:
        dialog = FileDialog(self, "Open a recipe", _RECIPE_FILES, self._rig.folder or "")
        dialog.choose_file(lambda path: self.open(str(path)))

    def _load(self) -> None:
        table: dict[str, Any] = {}
        self._problem = (
            "" if self._paths else "This rig has no recipes. Open one, or build a sweep."
        )
        if path := self._paths.get(self.recipe.key):
            remember(f"recipe/{self._rig.name}", self.recipe.key)
            try:
                self._text = read_text(path, "recipe")
                table = parse_toml(self._text, Path(path).name)
            except InputError as error:
                self._problem = str(error)
        self._description.setText(str(table.get("description", ""))[:1000])
        parameters = table.get("parameters")
        self._build(parameters if isinstance(parameters, dict) else {})
        self.changed.emit()

    def _build(self, parameters: dict[str, Any]) -> None:
        self.fields = {}
        self._defaults = {}
        rows = []
        for name, written in list(parameters.items())[:_MOST_PARAMETERS]:
            default, unit = self._defaults[name] = self._split(written)
            field = self.fields[name] = QLineEdit(default, placeholderText=default, maxLength=200)
            field.setFixedWidth(100)
            field.setCursorPosition(0)
            field.textEdited.connect(self.changed)
            set_tip(field, f"The recipe has {written}")
            is_si = default.startswith("=") and not unit
            symbol = ElidedLabel("SI" if is_si else pretty_unit(unit), "muted")
            symbol.setFixedWidth(52)
            rows.append([ElidedLabel(title_of(name)), field, symbol])
        form = boxed(grid(rows, stretch=0))
        self._form = swap(self._form, form)

    def _split(self, written: Any) -> tuple[str, str]:
        """A parameter's default, as its number and its unit.

        A parameter that is just one of the rig's constants shows that.
        """
        if isinstance(written, str) and written.startswith("="):
            constant = self._rig.table.get("constants", {}).get(written[1:].strip(), written)
            constant = constant.get("value") if isinstance(constant, dict) else constant
            written = constant if _WRITTEN.fullmatch(str(constant)) else written
        match = _WRITTEN.fullmatch(str(int(written) if isinstance(written, bool) else written))
        bounded = _BOUNDED.fullmatch(str(written))
        return (match[1], match[2]) if match else (str(written), bounded[1] if bounded else "")


class SweepForm(QWidget):
    """A form that builds a sweep of one setpoint.

    It writes an ordinary recipe, so that the sweep is recorded in full and can be resumed.
    """

    changed = Signal()

    def __init__(self, rig: Rig) -> None:
        super().__init__()
        self._rig = rig
        self.vary = Choice(_sweepable(rig))
        self.hold = Choice()
        seconds = {"Soak at the start": 300.0, "Soak at each point": 45.0, "Measure for": 15.0}
        self.times = {t: Entry(PlainQuantity(t.lower(), "s"), value=s) for t, s in seconds.items()}
        self.start, self.end, self.held = (
            Entry(PlainQuantity("", "1"), rig.standard) for _ in range(3)
        )
        self.step = Entry(PlainQuantity("", "1"), rig.standard, difference=True)
        self.both_ways = QCheckBox("Sweep back again")
        self.stop = QCheckBox("Stop at the end")
        ranges = {"From": self.start, "To": self.end, "In steps of": self.step}
        rows: list[list[QWidget]] = [[label("Vary"), self.vary]]
        rows += [[label(title), entry] for title, entry in ranges.items()]
        rows += [[self.hold, self.held], *([label(t), e] for t, e in self.times.items())]
        save = button("Save as a recipe…", self._browse)
        self.setLayout(column(grid(rows), self.both_ways, self.stop, row(save, None), None, gap=7))
        for entry in (*ranges.values(), self.held, *self.times.values()):
            entry.changed.connect(self.changed)
        for box in (self.both_ways, self.stop):
            box.toggled.connect(self.changed)
        self.vary.currentIndexChanged.connect(self._suggest_range)
        self.hold.currentIndexChanged.connect(self._suggest_held)
        self._suggest_range()

    def command(self) -> RunRecipe:
        """The command that runs the sweep. Raises `InputError`."""
        import tomlkit

        name = self.vary.key
        if not name:
            raise InputError("This rig has no setpoint to sweep.")
        first, last = self._written(name, self.start), self._written(name, self.end)
        size = self._written(name, self.step, difference=True)
        soak, settle, measure = (f"{entry.value():g} s" for entry in self.times.values())
        opening = {"do": "set", name: first}
        sweep: dict[str, Any] = {"do": "sweep", "vary": name}
        if held := self.hold.key:
            opening |= {"do": "light", held: self._written(held, self.held)}
            if name in MIXTURE_TERMS:
                sweep["hold"] = "air" if held == "air" else "gas"
        each = [{"do": "soak", "duration": settle}, {"do": "measure", "duration": measure}]
        steps: list[dict[str, Any]] = [opening, {"do": "soak", "duration": soak}]
        passes = [(first, last), (last, first)] if self.both_ways.isChecked() else [(first, last)]
        for start, end in passes:
            series = f"{start} to {end}"
            steps += [
                {**sweep, "series": series, "from": start, "to": end, "step": size, "steps": each}
            ]
        steps += [{"do": "stop"}] if self.stop.isChecked() else []
        title = f"Sweep of {self.vary.currentText().lower()}"
        text = tomlkit.dumps({"format": 1, "title": title, "steps": steps})
        return RunRecipe(f"sweep-{name}".replace("_", "-"), text)

    def save(self, path: Path | str) -> None:
        """Write the recipe. The dialog has asked before it names a file that exists."""
        try:
            text = self.command().text
            with replacing(path, overwrite=True) as file:
                file.write_text(text, encoding="utf-8")
        except (LabrigError, OSError) as error:
            tell(self, "The recipe was not saved", str(error))

    def _browse(self) -> None:
        folder = recall("folder", str(Path.home()))
        dialog = FileDialog(self, "Save the sweep", _RECIPE_FILES, folder)
        dialog.choose_new_file("sweep", lambda path, _: self.save(path))

    def _written(self, name: str, entry: Entry, *, difference: bool = False) -> str:
        to_shown = display_units().conversion(
            setpoint(self._rig, name), self._rig.standard, difference=difference
        )
        return f"{to_shown.apply(entry.value()):.10g} {to_shown.target}".removesuffix(" 1")

    def _suggest_range(self) -> None:
        rig = self._rig
        name = self.vary.key
        firing = rig.burner is not None and name in TERMS
        others = ("air", *GAS_TERMS) if name in MIXTURE_TERMS else MIXTURE_TERMS
        held = {n: f"At {TERM_TITLES[n].lower()}" for n in others if n in terms_of(rig, others)}
        self.hold.fill(held if firing else {})
        self.hold.setVisible(firing)
        self.held.setVisible(firing)
        if not name:
            return
        quantity = setpoint(rig, name)
        to_shown = display_units().conversion(quantity, rig.standard)
        start, end = (float(f"{to_shown.apply(value):.3g}") for value in _usual_range(rig, name))
        self.start.measure(quantity, to_shown.invert(start))
        self.end.measure(quantity, to_shown.invert(end))
        self.step.measure(quantity, abs(end - start) / 10 / to_shown.scale)

    def _suggest_held(self) -> None:
        if self._rig.burner and (name := self.hold.key):
            lit = self._rig.burner.rules.terms(self._rig.burner.light)
            self.held.measure(setpoint(self._rig, name), lit[name])


def _sweepable(rig: Rig) -> dict[str, str]:
    terms = (
        (terms_of(rig, MIXTURE_TERMS) | terms_of(rig, (*GAS_TERMS, "air"))) if rig.burner else {}
    )
    loops = {name: f"{loop.label} setpoint" for name, loop in rig.loops.items() if loop.output}
    outputs = {
        o.name: o.label
        for o in rig.outputs.values()
        if o.duty not in (*FUEL_DUTIES, "air", "cooling")
        and not o.is_switch
        and o.instrument != OPERATOR
    }
    return {n: title for n, title in (terms | loops | outputs).items() if n in settable(rig)}


def _usual_range(rig: Rig, name: str) -> tuple[float, float]:
    """Where the form starts: from the lighting flows, and well inside the rig's limits."""
    if rig.burner and name in TERMS:
        rules = rig.burner.rules
        light = rig.burner.light
        if name in MIXTURE_TERMS:
            lean, rich = rules.mixture
            ends = (lean + share * (rich - lean) for share in (1 / 6, 5 / 6))
            low, high = (rules.terms(rules.solve({"phi": phi}, light))[name] for phi in ends)
            return low, high
        room = min(rules.gas_range[1] / light.gas, rules.air_range[1] / light.air)
        start = rules.terms(light)[name]
        return start, start * min(1.5, 1 + 0.8 * (room - 1))
    low, high = rig.loops[name].setpoint_range if name in rig.loops else rig.outputs[name].range
    return low + 0.1 * (high - low), low + 0.5 * (high - low)

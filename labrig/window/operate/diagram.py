"""The flow diagram: fuel and air through their controllers to the burner, with live values."""

from __future__ import annotations

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from labrig.control.states import VALVE_OPEN, State
from labrig.control.status import Snapshot
from labrig.rig.model import Burner, Rig
from labrig.window.operate.diagram_plan import DiagramPlan
from labrig.window.operate.panel import reading
from labrig.window.theme import theme

_WIDTH, _HEIGHT = 850, 296
_FUEL = 78
_AIR = 218
_CONTROLLER = 120
_VALVE = 262
_MIXER = 370
_BURNER = 540
_FACE = 160
_VALUE_WIDTH = 88
_LEFT = Qt.AlignmentFlag.AlignLeft
_CENTRE = Qt.AlignmentFlag.AlignHCenter
_RIGHT = Qt.AlignmentFlag.AlignRight
#: Left, top and width of each place's readouts.
_PLACES = {
    "fuel": (170, 112, 185),
    "air": (165, 240, 195),
    "mixture": (400, 240, 230),
    "burner": (632, 162, 205),
    "load": (632, 94, 205),
    "exhaust": (632, 18, 205),
}
#: Below this share of its controller's range, a flow is drawn as none.
_LEAST_FLOW = 0.015


class FlowDiagram(QWidget):
    """The picture of the gas train and the burner.

    What flows or is open is drawn solid, and what does not in outline. Each says so in words.
    """

    def __init__(self, rig: Rig, plan: DiagramPlan) -> None:
        super().__init__()
        self._rig = rig
        self._plan = plan
        self._snapshot: Snapshot | None = None
        self.setMinimumSize(520, 220)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Flow diagram")

    def refresh(self, snapshot: Snapshot) -> None:
        assert self._rig.burner
        self._snapshot = snapshot
        self.setAccessibleDescription(", ".join(_words(self._rig.burner, snapshot)))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._snapshot is None:
            return
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT, 1.6)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(
                (self.width() - scale * _WIDTH) / 2, (self.height() - scale * _HEIGHT) / 2
            )
            painter.scale(scale, scale)
            _Drawing(painter, self._rig, self._plan, self._snapshot).draw()


def _words(burner: Burner, snapshot: Snapshot) -> tuple[str, str]:
    """The captions of the fuel valve and the flame."""
    valve = snapshot.values[burner.valve]
    flame = snapshot.values[burner.spec.flame]
    return (
        "Valve unknown" if math.isnan(valve) else "Valve open" if valve else "Valve shut",
        "Flame unknown" if math.isnan(flame) else "Flame proven" if flame >= 0.5 else "No flame",
    )


class _Drawing:
    def __init__(self, painter: QPainter, rig: Rig, plan: DiagramPlan, snapshot: Snapshot) -> None:
        assert rig.burner
        self._painter = painter
        self._rig = rig
        self._plan = plan
        self._snapshot = snapshot
        self._burner = rig.burner
        self._values = snapshot.values
        self._colours = theme().colours

    def draw(self) -> None:
        burner = self._burner
        spec = self._burner.spec
        gas = self._values[spec.gas_flow] > burner.leak_limit
        air = self._values[spec.air_flow] > _LEAST_FLOW * self._rig.outputs[burner.air].range[1]
        self._pipe(gas, (8, _FUEL), (_MIXER, _FUEL), (_MIXER, _AIR))
        self._pipe(air, (8, _AIR), (_MIXER, _AIR))
        self._pipe(gas or air, (_MIXER, _AIR), (_BURNER, _AIR), (_BURNER, _FACE + 36))
        self._controller("Fuel", _FUEL, spec.gas_flow, burner.gas, gas)
        self._controller("Air", _AIR, spec.air_flow, burner.air, air)
        valve, flame = _words(burner, self._snapshot)
        self._valve(valve)
        if self._plan.air_heater:
            self._heater(self._plan.air_heater)
        self._outline(self._colours.panel)
        self._painter.drawEllipse(QPointF(_MIXER, _AIR), 11, 11)
        for slope in (-7.5, 7.5):
            self._line((_MIXER - 7.5, _AIR - slope), (_MIXER + 7.5, _AIR + slope))
        self._body()
        self._flame(flame)
        if burner.igniter:
            self._igniter(self._values[burner.igniter] == 1)
        for place, names in self._plan.places.items():
            self._tags(names, *_PLACES[place])

    def _pipe(self, flowing: bool, *corners: tuple[float, float]) -> None:
        colours = self._colours
        strokes = [(colours.muted, 5.0)] if flowing else [(colours.faint, 5), (colours.panel, 3)]
        for colour, width in strokes:
            self._painter.setPen(QPen(QColor(colour), width, c=Qt.PenCapStyle.FlatCap))
            self._line(*corners)

    def _controller(self, title: str, y: float, flow: str, setpoint: str, flowing: bool) -> None:
        self._text(title, 8, y - 26, 60, _LEFT, self._colours.muted, bold=True)
        self._outline(self._colours.muted if flowing else self._colours.panel)
        self._shape((48, y - 7), (61, y), (48, y + 7))
        self._outline(self._colours.panel)
        self._painter.drawEllipse(QPointF(_CONTROLLER, y), 17, 17)
        self._text("FC", _CONTROLLER - 20, y - 9, 40, _CENTRE, self._colours.muted)
        now, asked = (reading(self._rig, self._snapshot, name) for name in (flow, setpoint))
        left = _CONTROLLER - 75
        self._text(now.text, left, y - 58, 150, _CENTRE, self._ink(now.tone), bold=True, size=16)
        self._text(f"set {asked.text}", left, y - 39, 150, _CENTRE, self._colours.muted, size=11)

    def _valve(self, words: str) -> None:
        x = _VALVE
        y = _FUEL
        is_open = self._values[self._burner.valve] == 1
        self._outline(self._colours.muted if is_open else self._colours.panel)
        self._line((x, y), (x, y - 16))
        self._shape((x - 18, y - 11), (x + 18, y + 11), (x + 18, y - 11), (x - 18, y + 11))
        self._painter.drawRect(QRectF(x - 7, y - 28, 14, 12))
        self._text(words, x - 70, y - 52, 140, _CENTRE, self._colours.text, bold=is_open)

    def _heater(self, name: str) -> None:
        x = _VALVE
        y = _AIR
        on = self._values[name] > 0
        self._outline(self._colours.muted if on else self._colours.panel)
        self._painter.drawRoundedRect(QRectF(x - 28, y - 14, 56, 28), 3, 3)
        self._painter.setPen(QPen(QColor(self._colours.panel if on else self._colours.muted), 1.5))
        self._line(*((x - 21 + 7 * n, y + (6 if n % 2 else -6)) for n in range(7)))
        text = f"Heater {reading(self._rig, self._snapshot, name).text}"
        self._text(text, x - 70, y - 38, 140, _CENTRE, self._colours.text, bold=on)

    def _body(self) -> None:
        x, y = _BURNER, _FACE
        self._outline(self._colours.window)
        half = [(66, 0), (66, 16), (10, 38)]
        self._shape(*((x + a, y + b) for a, b in half), *((x - a, y + b) for a, b in half[::-1]))
        self._outline(self._colours.muted)
        self._painter.drawRect(QRectF(x - 66, y - 4, 132, 6))
        self._outline(self._colours.panel)
        for side in (-1, 1):
            self._line((x + side * 80, 76), (x + side * 20, 44), (x + side * 20, 10))
        self._painter.setPen(QPen(QColor(self._colours.faint), 1.5))
        self._line((x, 46), (x, 18))
        self._line((x - 6, 25), (x, 18), (x + 6, 25))

    def _flame(self, words: str) -> None:
        lit = self._values[self._burner.spec.flame] >= 0.5
        state = self._snapshot.burner.state
        stray = lit and state not in (*VALVE_OPEN, State.POST_PURGE)
        colour = QColor(self._colours.alarm if stray else self._colours.accent)
        self._painter.setPen(Qt.PenStyle.NoPen)
        for offset, height in zip(range(-50, 51, 25), (40, 48, 52, 48, 40), strict=True):
            for share, opacity in ((1.0, 0.35), (0.55, 1.0)) if lit else ():
                x = _BURNER + offset
                y = _FACE - 6
                width = 15 * share
                tall = height * share
                tongue = QPainterPath(QPointF(x, y - tall))
                tongue.cubicTo(x + width / 3, y - tall * 0.6, x + width * 1.5, y, x, y)
                tongue.cubicTo(x - width * 1.5, y, x - width / 3, y - tall * 0.6, x, y - tall)
                colour.setAlphaF(opacity)
                self._painter.fillPath(tongue, colour)
        ink = self._colours.alarm if stray else self._colours.text
        self._text(words, _BURNER - 70, 78 if lit else 112, 140, _CENTRE, ink, bold=lit)

    def _igniter(self, on: bool) -> None:
        x, y = _BURNER - 88, _FACE - 20
        self._outline(self._colours.text if on else self._colours.panel)
        bolt = [(3, -13), (-7, 2), (-1, 2), (-3, 13), (7, -3), (1, -3)]
        self._shape(*((x + a, y + b) for a, b in bolt))
        words = "Igniter on" if on else "Igniter"
        ink = self._colours.text if on else self._colours.muted
        self._text(words, x - 72, y + 16, 86, _RIGHT, ink, bold=on)

    def _tags(self, names: list[str], left: float, top: float, width: float) -> None:
        """Draw readouts: titles in one column, and the values in a second one close behind."""
        tops = range(int(top), int(top) + 18 * len(names), 18)
        muted = self._colours.muted
        titles = [self._rig.signal(name).label for name in names]
        used = [
            self._text(title, left, y, width - _VALUE_WIDTH, _LEFT, muted)
            for title, y in zip(titles, tops, strict=True)
        ]
        for name, y in zip(names, tops, strict=True):
            now = reading(self._rig, self._snapshot, name)
            x = left + max(used) + 8
            self._text(now.text, x, y, left + width + 12 - x, _LEFT, self._ink(now.tone), bold=True)

    def _ink(self, tone: str) -> str:
        colours = self._colours
        return {"warning": colours.warning, "stale": colours.faint}.get(tone, colours.text)

    def _outline(self, fill: str) -> None:
        self._painter.setPen(QPen(QColor(self._colours.muted), 1.5))
        self._painter.setBrush(QColor(fill))

    def _line(self, *corners: tuple[float, float]) -> None:
        self._painter.drawPolyline(QPolygonF([QPointF(*corner) for corner in corners]))

    def _shape(self, *corners: tuple[float, float]) -> None:
        self._painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))

    def _text(
        self,
        text: str,
        left: float,
        top: float,
        width: float,
        align: Qt.AlignmentFlag,
        colour: str,
        *,
        bold: bool = False,
        size: int = 13,
    ) -> float:
        """Draw one line of text, and return the width that it took."""
        font = self._painter.font()
        font.setPixelSize(size)
        font.setBold(bold)
        self._painter.setFont(font)
        self._painter.setPen(QColor(colour))
        metrics = self._painter.fontMetrics()
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(width))
        place = QRectF(left, top, width, size + 5)
        self._painter.drawText(place, align | Qt.AlignmentFlag.AlignVCenter, text)
        return metrics.horizontalAdvance(text)

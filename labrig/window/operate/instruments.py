"""Each instrument, and whether it answers."""

from __future__ import annotations

from labrig.control.status import InstrumentStatus, Snapshot
from labrig.window.labels import label
from labrig.window.live import LiveRig
from labrig.window.operate.panel import Panel
from labrig.window.table import Row, Table
from labrig.window.widgets import Card, column


class Instruments(Panel):
    """The Instruments page: a table of their states, with advice for those that have failed."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        headings = {"Instrument": 200, "State": 120, "Driver": 140, "Address": 170, "Answer": 0}
        self.table = Table(headings)
        self._advice = label(role="muted", wrap=True)
        self.setLayout(column(Card("Instruments", (self.table, 1), self._advice)))

    def refresh(self, snapshot: Snapshot) -> None:
        rows = []
        advice = []
        unknown = InstrumentStatus("connecting" if self.live.snapshot is None else "closed")
        for name, instrument in self.rig.instruments.items():
            status = snapshot.instruments.get(name, unknown)
            failed = status.state == "failed"
            state = f"⚠ {status.state}" if failed else status.state
            if not self.live.is_live and (self.live.error or status.state == "closed"):
                state = "closed" if self.live.outcome else "unknown"
            address = "simulated" if self.live.simulated else instrument.address
            tone = ("warning" if instrument.optional else "alarm") if failed else ""
            cells = (instrument.label, state, instrument.driver, address, status.text)
            rows.append(Row(cells, tone))
            advice += [f"{instrument.label}: {status.text}"] if failed else []
        self.table.show_rows(rows)
        if advice:
            advice = [*advice[:4], "labrig keeps trying. Rig > Disconnect gives up."]
        self._advice.setText("\n".join(advice))

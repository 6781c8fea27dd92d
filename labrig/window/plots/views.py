"""The views that only some rigs have, chosen from what the rig file lists."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from labrig.data.recording import Point
from labrig.rig import Rig
from labrig.rig.model import Signal
from labrig.window.live import LiveRig
from labrig.window.plots.point_curves import passes, swept_tag, variation
from labrig.window.plots.points import POSITION_UNITS, LiveFeed, PointsPanel
from labrig.window.plots.sound import SoundView, microphones

#: A position that changes by less than this share of itself is standing still.
_STILL = 1e-3


def extra_views(live: LiveRig) -> list[tuple[str, QWidget]]:
    """The Spectrum, Traverse and Sound views that this rig calls for, each with its title."""
    views: list[tuple[str, QWidget]] = []
    if wavelengths := positions(live.rig, spectral=True):
        views.append(("Spectrum", ScanView(live, wavelengths, "No spectrum has been scanned yet.")))
    if stages := positions(live.rig, spectral=False):
        views.append(("Traverse", ScanView(live, stages, "No traverse has been made yet.")))
    if microphones(live.rig):
        views.append(("Sound", SoundView(live)))
    return views


def positions(rig: Rig, *, spectral: bool) -> dict[str, str]:
    """The positions along which this rig can scan.

    For each wavelength, or else each length or angle, that can be set or read: its reading.
    """

    def fits(signal: Signal) -> bool:
        is_spectral = "wavelength" in f"{signal.name} {signal.signal}"
        return signal.unit in POSITION_UNITS and is_spectral == spectral

    found = {
        name: output.arrives.channel if output.arrives else name
        for name, output in rig.outputs.items()
        if fits(output)
    }
    return found | {
        n: n for n, channel in rig.channels.items() if fits(channel) and channel.instrument
    }


class ScanView(PointsPanel):
    """A plot of the points that were taken along a position, with a curve for each scan."""

    def __init__(self, live: LiveRig, along: dict[str, str], empty_text: str) -> None:
        super().__init__()
        self._along = along
        self._rig = live.rig
        self.plot.empty_text = empty_text
        LiveFeed(self, live)

    def x_keys(self) -> list[str]:
        return list(dict.fromkeys(self._along.values()))

    def groups(self, points: Sequence[Point], x: str) -> list[tuple[str, list[Point]]]:
        found = []
        for name, members in super().groups(points, x):
            if self._along.get(swept_tag(members[0]) or "") == x or variation(members, x) > _STILL:
                scans = passes(members, x)
                found += [
                    (f"{name}, scan {number}" if len(scans) > 1 else name, scan)
                    for number, scan in enumerate(scans, 1)
                ]
        return found

    def usual_axes(self, points: Sequence[Point]) -> tuple[str, str]:
        """The newest scan's axes: the position that moves, and the reading that changes most."""
        scans = [(x, scan) for x in self.x_keys() for _, scan in self.groups(points, x)]
        x, scan = max(
            scans, key=lambda pair: (pair[1][-1].end, len(pair[1])), default=(self.x_keys()[0], [])
        )
        spectral = x in positions(self._rig, spectral=True).values()
        return x, self.response_to_a_scan(scan, spectral=spectral) or super().usual_axes(points)[1]

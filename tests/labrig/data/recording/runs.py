"""A small made-up run whose every sample follows from its row number."""

import numpy as np

from labrig.data.recording import ChannelInfo, Header, Mean, Point, SampleGroup, Samples

HEADER = Header(
    started="2026-03-01T09:00:00+00:00",
    simulated=True,
    streams=(
        SampleGroup(
            "fast",
            (
                ChannelInfo("wall", "K", label="Wall", display="degC", raw_unit="V"),
                ChannelInfo("flow", "mol/s"),
            ),
        ),
        SampleGroup("idle", (ChannelInfo("oxygen", "1"),)),
    ),
    title="Warm-up",
    rig="bench",
    seed=7,
    standard=(298.15, 101325.0),
    documents={"rig.toml": "name = 'bench'"},
    software="labrig test",
)


def rows(start, stop):
    n = np.arange(start, stop, dtype=float)
    values = np.column_stack([300 + n, 2 * n])
    return Samples(0, n / 10, values, np.column_stack([n / 1000, 2 * n]))


def point(number, series="up", **values):
    means = {name: Mean(value, 0.01, 0.1, 100, value) for name, value in values.items()}
    return Point(f"step/{number}", series, number, number + 0.5, means, {"n": number})


def assert_rows(recording, count):
    expected, wall = rows(0, count), recording["wall"]
    np.testing.assert_array_equal(wall.time, expected.time)
    np.testing.assert_array_equal(wall.values, expected.values[:, 0])
    np.testing.assert_array_equal(wall.raw, expected.raw[:, 0])
    np.testing.assert_array_equal(recording["flow"].values, expected.values[:, 1])

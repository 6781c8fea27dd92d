import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from typer.testing import CliRunner

from labrig.cli import app
from labrig.data.exporting import FORMATS, export
from labrig.data.importing import import_log, read_table
from labrig.data.recording import (
    ChannelInfo,
    Event,
    Header,
    Mean,
    Point,
    SampleGroup,
    Samples,
    load,
    sheets,
    write_recording,
)
from labrig.errors import InputError

FORMULA = '=HYPERLINK("x");=1+1'


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Two rates, a repeated time, flags, a calibrated channel and awkward names."""
    fast = (
        ChannelInfo("flux", "W/(m^2 m)", raw_unit="V"),
        ChannelInfo("phi", "1"),
        ChannelInfo(FORMULA, "mol/s"),
    )
    slow = (ChannelInfo("Düse (C)", ""), ChannelInfo("time", "s"))
    streams = (SampleGroup("fast", fast), SampleGroup("slow", slow))
    header = Header("2024-03-14T10:00:00+00:00", True, streams, title="@SUM(A1)")
    random = np.random.default_rng(1)
    values, flags = random.normal(size=(30, 3)), np.zeros((30, 3), np.uint8)
    raw = values.copy()
    raw[:, 0] /= 1000
    values[[0, 7], [0, 1]], flags[[0, 7], [0, 1]], raw[0, 0] = np.nan, [4, 3], 9.9e37
    samples = [
        Samples(0, np.arange(30) * 0.1, values, raw, flags),
        Samples(1, np.array([0, 1.05, 1.05, 2]), random.normal(size=(4, 2))),
    ]
    points = [
        Point("a", "+series", 0, 1, {"flux": Mean(5.0, 0.1, 0.3, 9, 0.005)}, {"phi": 0.9}),
        Point("b", "lean", 1, 2, {"phi": Mean(0.8, 0.01, 0.03, 9, 0.8)}),
    ]
    path = tmp_path_factory.mktemp("export") / "run.h5"
    events = [Event(1.0, "note", FORMULA + "\x07")]
    return load(write_recording(path, header, samples, events, points, "complete"))


@pytest.mark.parametrize("suffix", FORMATS)
def test_an_export_imports_again_unchanged(recording, tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(sheets, "BLOCK_CELLS", 100)
    again = import_log(export(recording, tmp_path / f"t{suffix}"), tmp_path / "again.h5")
    assert again.simulated
    assert again.channels == recording.channels
    for name, info in recording.channels.items():
        for part in ("time", "values", "flags", "raw" if info.raw_unit else "values"):
            assert_array_equal(getattr(again[name], part), getattr(recording[name], part))


def test_pandas_reads_the_csv_without_options(recording, tmp_path):
    frame = pd.read_csv(export(recording, tmp_path / "t.csv"))
    assert len(frame) == 32
    assert set(frame["origin"]) == {"simulated"}
    assert frame["phi [1]"].mean() == pytest.approx(np.nanmean(recording["phi"].values))
    assert frame["flux flag"][0] == 4
    assert frame["time flag"].count() == 4


@pytest.mark.parametrize("points", [False, True])
def test_text_never_becomes_a_formula(recording, tmp_path, points):
    path = export(recording, tmp_path / "t.csv", points=points)
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert any(cell.startswith(("'=", "'+")) for cell in cells)
    book = openpyxl.load_workbook(export(recording, tmp_path / "t.xlsx", points=points))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    assert book["events"]["C2"].value.startswith(FORMULA)


@pytest.mark.parametrize("suffix", FORMATS)
def test_points(recording, tmp_path, suffix):
    table = read_table(export(recording, tmp_path / f"p{suffix}", points=True))
    assert table.simulated
    assert_array_equal(table.column("flux").values, [5.0, np.nan])
    assert_array_equal(table.column("phi u").values, [np.nan, 0.01])
    assert table.column("phi set").values[0] == 0.9
    assert list(table.text_columns[1].cells) == ["+series", "lean"]


def test_pandas_and_xarray(recording):
    frame = recording.to_pandas()
    assert frame.attrs["units"]["flux raw"] == "V"
    assert frame.attrs["simulated"] is True
    assert_array_equal(frame["time"].dropna().index, [0, 1.05, 1.05, 2])
    assert "phi flag" not in recording.to_pandas(flags=False)
    dataset = recording.to_xarray()
    assert dict(dataset.sizes) == {"time_fast": 30, "time_slow": 4}
    assert dataset["phi flag"][7] == 3
    assert recording.to_xarray(points=True)["flux"].attrs["units"] == "W/(m^2 m)"


def test_refusals_leave_files_alone(recording, tmp_path, monkeypatch):
    kept = tmp_path / "kept.csv"
    kept.write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="already exists"):
        export(recording, kept)
    with pytest.raises(InputError, match=r"\.parquet"):
        export(recording, tmp_path / "t.doc")
    monkeypatch.setattr("labrig.data.exporting.MAX_SHEET_ROWS", 10)
    with pytest.raises(InputError, match="too many for a workbook"):
        export(recording, tmp_path / "t.xlsx")
    assert [(p.name, p.read_text("utf-8")) for p in tmp_path.iterdir()] == [("kept.csv", "mine")]


def test_commands(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(app, [str(argument) for argument in arguments])

    log, made, table = (tmp_path / name for name in ("log.txt", "log.h5", "table.csv"))
    log.write_text("Zeit [s];T\n0;20,5\n1;21,5\n", encoding="utf-16")
    assert "no unit for T" in run("import", log, "--out", made).output
    assert run("import", log, "--out", made).exit_code == 2
    assert run("import", log, "--out", made, "--set", "units=T:°C", "--overwrite").exit_code == 0
    assert run("export", made, "--out", table, "--points").exit_code == 2
    assert run("export", made, "--out", table).exit_code == 0
    found = json.loads(run("info", table, "--json").stdout)
    assert found["channels"] == [
        {"name": "T", "unit": "K", "samples": 2, "valid": 2, "mean": pytest.approx(294.15)}
    ]
    assert not found["simulated"]

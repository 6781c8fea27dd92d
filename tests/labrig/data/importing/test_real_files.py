"""Other laboratories' files, against the values published with them."""

import numpy as np
import pytest
from pytest import approx

from labrig.data.exporting import export
from labrig.data.importing import import_log, read_table, summary

# Rows, and columns with times and text. BenchLink's scan counter and silent alarms are dropped.
SHAPES = {
    "lvm/short.lvm": (10, 3),
    "lvm/multi_time_column.lvm": (3, 4),
    "lvm/with_comments.lvm": (9, 5),
    "lvm/with_empty_fields.lvm": (7, 8),
    "lvm/long_single_header_multi_ch.lvm": (16384, 4),
    "lvm/no_header_decimal_comma.lvm": (81, 6),
    "lvm/names_only_two_rates.lvm": (930, 17),
    "tdms/raw1.tdms": (2000, 7),
    "tdms/Digital_Input.tdms": (20000, 3),
    "tdms/interleaved_temperatures.tdms": (2, 11),
    "tdms/simple_test.tdms": (1000, 7),
    "benchlink/34972a_comma_dmy.csv": (13, 23),
    "benchlink/34972a_tab_mdy.csv": (1026, 17),
    "toa5/cr1000_station.dat": (1151, 43),
    "toa5/TestLogger_Daily_1.dat": (2, 9),
    "picolog/type_t_volts.csv": (309, 10),
    "picolog/type_t_converted.csv": (309, 10),
    "cone/fpl_hardboard_20kw.csv": (1079, 21),
    "cone/fsri_shingle_25kw.xlsx": (2056, 14),
    "fire/NIST_RSE_2007_02.csv": (214, 64),
    "fire/250kW_Open_Center_1.csv": (811, 66),
    "fire/250kW_Open_Center_1_Events.csv": (2, 2),
    **{f"flux_profiles/{name}.csv": (8, 5) for name in ("M13", "M15", "M17", "P19")},
    "flux_profiles/M7.csv": (6, 5),
    "flux_profiles/M10.csv": (7, 5),
    "flux_profiles/P3.csv": (7, 5),
    "flame_profiles/methane_37cm_tc.csv": (11, 8),
    "flame_profiles/methane_37cm_velocity.csv": (14, 4),
    "flame_profiles/methane_37cm_species.csv": (11, 37),
    "flame_profiles/ARN-jet-lines-expt.dat": (5 * 139 + 241, 7),
    "spectra/lamp_2972K.csv": (71, 4),
    "step/tclab_step_50pct.csv": (801, 7),
    "step/heater_three_steps_no_header.csv": (571, 3),
    "step/tclab_two_heaters.txt": (599, 7),
    "step/thermocouple_step.csv": (16, 2),
}

MEASURES = {
    "first": lambda column: column.values[0],
    "second": lambda column: column.values[1],
    "last": lambda column: column.values[-1],
    "mean": lambda column: np.nanmean(column.values),
    "min": lambda column: np.nanmin(column.values),
    "max": lambda column: np.nanmax(column.values),
    "step": lambda column: column.time[1] - column.time[0],
    "end": lambda column: column.time[-1],
    "samples": lambda column: column.samples,
    "empty": lambda column: np.count_nonzero(column.flags),
}
# A file, a column, its unit, and figures that must match to the digits given.
VALUES = [
    ("short", "Excitation (Trigger)", "Newtons", "first 0.914018 mean 0.691714 step 0.0000390625"),
    ("short", "Response (Trigger)", "m/s^2", "first 1.204792 mean 1.213871"),
    ("multi_time", "Voltage", "Volts", "first -0.035229"),
    ("multi_time", "Acceleration", "g", "last 0.467541"),
    ("with_comments", "temperatura", "°C", "mean 5.42961 end 9.723275"),
    ("with_empty", "Dev0/Ai2", "", "mean 7.252546"),
    ("with_empty", "Untitled 3", "", "samples 0"),
    ("long_single", "F", "g", "mean 0.052415 step 0.000977"),
    ("long_single", "m_2", "m/s^2", "mean 0.243345"),
    ("no_header_dec", "2", "", "first 25.527667 last 33.808549 end 1272.999811"),
    ("names_only", "T5", "", "samples 279 mean 53.58448 end 176.24062"),
    ("names_only", "compressor out", "", "samples 930"),
    ("raw1", "First  Channel", "Volts", "first -0.18402661 second 0.14801477 step 0.000020"),
    ("Digital", "2", "", "samples 400 step 0.025 first 0 second 1"),
    ("Digital", "3", "", "samples 8 step 1.25"),
    ("interleaved", "Mod6/TC0", "", "first 11.241 last 11.233 end 124301.0"),
    ("simple_test", "DBL-data", "", "second 0.06279052 step 0.001"),
    ("comma_dmy", "101", "C", "first 19.6 last 20.624 mean 19.920 end 119.984"),
    ("tab_mdy", "101", "C", "first 16.22 last 178.811 mean 82.5130 end 2049.984"),
    ("cr1000", "Temperature_Avg", "C", "first -2.071 step 3600"),
    ("TestLogger", "BattV_Min", "Volts", "first 12.99 last 12.96"),
    ("type_t_volts", "2", "V", "first 0.029847 end 308"),
    ("hardboard", "CO2 (2)", "%", "first 0.05927"),
    ("hardboard", "HRR", "kW/m2", "max 8843"),
    ("shingle", "O2 Meter", "%", "min 20.55673 empty 44 step 0.25 end 513.75"),
    ("shingle", "Stack TC", "C", "max 34.36094"),
    ("NIST_RSE", "HRRcal", "kW", "max 411.5 end 6390"),
    ("Center_1.csv", "Heat Release Rate", "", "end 689"),
    ("M7", "Q(z)", "kW/m2", "first 0.888"),
    ("velocity", "U", "m/s", "max 3.44"),
    ("species", "X_CH4", "", "first 0.3359"),
    ("lamp", "wavelength", "nm", "first 300 last 1000"),
    ("two_heaters", "Temperature 1", "degC", "first 20.83 last 53.48"),
]


@pytest.fixture(scope="module")
def tables(reference_data):
    return {name: read_table(reference_data / "logs" / name) for name in SHAPES}


def named(tables, part):
    (table,) = (table for name, table in tables.items() if part in name)
    return table


def test_rows_and_columns(tables):
    shapes = {n: (t.rows, len(t.columns) + len(t.text_columns)) for n, t in tables.items()}
    assert shapes == SHAPES


@pytest.mark.parametrize(("file", "name", "unit", "figures"), VALUES)
def test_values(tables, file, name, unit, figures):
    column = named(tables, file).column(name)
    assert column.unit == unit
    words = figures.split()
    for measure, figure in zip(words[::2], words[1::2], strict=True):
        half_digit = 0.5 * 10 ** -len(figure.partition(".")[2])
        assert MEASURES[measure](column) == approx(float(figure), abs=half_digit), measure


def test_starts(tables):
    assert str(named(tables, "raw1").started) == "2016-12-15 22:35:21+00:00"
    assert named(tables, "simple_test").started is None
    assert str(named(tables, "tab_mdy").started) == "2024-04-19 14:37:37.233000"
    assert str(named(tables, "comma_dmy").started) == "2023-04-03 13:46:59.479000"
    assert "dates=dmy" in named(tables, "comma_dmy").warnings[0]


def test_flags(tables):
    assert sum(np.count_nonzero(c.flags == 4) for c in named(tables, "comma_dmy").columns) == 24
    assert sum(np.count_nonzero(c.flags) for c in named(tables, "Center_1.csv").columns) == 414


def test_comments_become_notes(logs):
    events = summary(logs / "lvm/with_comments.lvm")["events"]
    assert [event["text"] for event in events].count("Comment: LOST COMMUNICATION") == 2


@pytest.mark.parametrize(
    "name",
    ["benchlink/34972a_comma_dmy.csv", "lvm/names_only_two_rates.lvm", "tdms/simple_test.tdms"],
)
def test_import_export_import(logs, tmp_path, name):
    first = import_log(logs / name, tmp_path / "first.h5")
    second = import_log(export(first, tmp_path / "table.csv"), tmp_path / "second.h5")
    assert {n: c.unit for n, c in first.channels.items()} == {
        n: c.unit for n, c in second.channels.items()
    }
    for channel in first:
        for part in ("time", "values", "flags"):
            ours, theirs = getattr(first[channel], part), getattr(second[channel], part)
            np.testing.assert_array_equal(ours, theirs)


def test_thermocouple_volts_give_the_authors_temperatures(logs, save):
    converted = read_table(logs / "picolog/type_t_converted.csv")
    volts = read_table(logs / "picolog/type_t_volts.csv")
    rows = zip(converted.column("2").values, volts.column("3").values, strict=True)
    log = save("junction [degC],emf [V]\n" + "".join(f"{a},{b}\n" for a, b in rows))
    mapping = save(
        "[channels.junction]\n[channels.gas]\ncolumn = 'emf'\ncompanion = 'junction'\n"
        "calibration = {law = 'thermocouple', type = 'T'}",
        "mapping.toml",
    )
    ours = read_table(log, mapping=mapping).column("gas").values - 273.15
    # The author used NIST's approximate inverse, which is good to 0.03 K.
    assert ours == approx(converted.column("3").values, abs=0.03)

"""One table, saved in every way that people save it."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from labrig.data.importing import read_table
from labrig.errors import InputError

NAMES = ["Gas flow", "T1", "Düse", "p", "Q(r)", "O2", "flux, total", "TC 101"]
UNITS = ["°C", "kW/m2", "slpm", "V", "%", "mm", "Pa"]
START = datetime(2024, 3, 14, 23, 59, 57)
TIMES = {
    "elapsed": lambda t: f"{t:.2f}",
    "duration": lambda t: f"00:{t // 60:02.0f}:{t % 60:05.2f}",
    "clock": lambda t: f"{START + timedelta(seconds=t):%H:%M:%S.%f}",
    "iso": lambda t: (START + timedelta(seconds=t)).isoformat(),
    "us": lambda t: f"{START + timedelta(seconds=t):%m/%d/%Y %I:%M:%S.%f %p}",
    "uk": lambda t: f"{START + timedelta(seconds=t):%d/%m/%Y %H:%M:%S.%f}",
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("dialects") / "log.txt"


@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_random_dialects(file, random):
    pick = random.choice
    delimiter, decimal = pick(",;\t| "), pick(".,")
    names = random.sample(NAMES, random.randint(1, 5))
    units = [pick(UNITS) for _ in names]
    style, clock = pick(["{:.2f}", "{:.6E}", "{!r}", "{:+.4f}"]), pick(list(TIMES))
    times = np.arange(random.randint(2, 12)) * 1.25
    cells = [[style.format(random.uniform(-2000, 2000)) for _ in names] for _ in times]
    values = np.array(cells, float)
    if len(times) > 5:
        row, column = random.randrange(len(times)), random.randrange(len(names))
        cells[row][column] = pick(["NaN", "-9.9E+37", "OVLD", "#N/A", *[""] * (delimiter != " ")])
        values[row, column] = np.nan

    heads = ["Time", *names], ["s" if clock == "elapsed" else "-", *units]
    place = pick(["[]", "()", "above", "below", "none"])
    header = {"above": heads[::-1], "below": heads, "none": ()}.get(place)
    if header is None:
        header = [[f"{n} {place[0]}{u}{place[1]}" for n, u in zip(*heads, strict=True)]]
    rows = [
        [cell.replace(".", decimal) for cell in (TIMES[clock](float(time)), *row)]
        for time, row in zip(times, cells, strict=True)
    ]
    rows.insert(random.randrange(len(rows)), pick([[], [""] * len(rows[0]) * (delimiter != " ")]))
    titles = pick([[], [["Burner test 7"], []], [["Operator:", "AB"], ["Rate:", "10"]]])
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=delimiter,
        lineterminator=pick(["\n", "\r\n", "\r"]),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows([*(titles if header else []), *header, *rows])
    last_line = text.getvalue().splitlines()[-1]
    cut = pick(["", last_line[: random.randrange(len(last_line) - len(rows[-1][-1]))]])
    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    file.write_bytes((text.getvalue() + cut).encode(encoding))

    table = read_table(file)
    assert_array_equal(np.transpose([column.values for column in table.channels]), values)
    assert_allclose(table.channels[0].time, times, atol=1e-9)
    assert all(np.array_equal(c.flags != 0, np.isnan(c.values)) for c in table.columns)
    if header:
        assert [(c.name, c.unit) for c in table.channels] == list(zip(names, units, strict=True))


@settings(max_examples=300)
@given(st.text('01.,;:/- \t\n\n"eTs[]#', max_size=60))
def test_any_text_is_a_table_or_an_input_error(file, text):
    file.write_text(text, encoding="utf-8")
    try:
        table = read_table(file)
    except InputError:
        return
    assert all(np.array_equal(c.flags != 0, np.isnan(c.values)) for c in table.columns)


SAME = {
    "Excel's hint": "sep=;\nt [s];T [K]\n0;1,5\n1;1200,5\n",
    "thousands": 't [s],T [K]\n0,1.5\n1,"1,200.5"\n',
    "German thousands": "t [s];T [K]\n0;1,5\n1;1.200,5\n",
    "French thousands": "t [s];T [K]\n0;1,5\n1;1\u202f200,5\n",
    "units in cells": "t,T\n0 s,1.5 K\n1 s,1200.5 K\n",
    "numpy": "# t [s] T [K]\n0.0e+00 1.5e+00\n1.0e+00 1.2005e+03\n",
    "commented names": "# run 5\n#t [s],T [K]\n0,1.5\n# a remark, or two\n1,1200.5\n",
    "aligned": "  t      T\n [s]    [K]\n  0      1.5\n  1   1200.5\n",
    "aligned, ruled": "t [s]   T [K]\n-----   -----\n0      1.5\n1   1200.5\n",
    "repeated header": "t,T\ns,K\n0,1.5\nt,T\ns,K\n1,1200.5\n",
    "summary": "t [s],T [K]\n0,1.5\n1,1200.5\nMean,601\n",
    "footer": "t [s],T [K]\n0,1.5\n1,1200.5\n\nEnd of log\n",
    "margin": ",,,\n,Run 3,,\n,t [s],T [K],\n,0,1.5,\n,1,1200.5,\n",
    "settings": "Rate,10\nGain,2\n\nt [s],T [K]\n0,1.5\n1,1200.5\n",
    "numbers above": "2\n17\nt [s],T [K]\n0,1.5\n1,1200.5\n",
    "date above": "2024-03-14,10:00:00\nt [s],T [K]\n0,1.5\n1,1200.5\n",
    "ISO 80000": "t / s,T / K\n0,1.5\n1,1200.5\n",
    "slashes": "t/s,T/K\n0,1.5\n1,1200.5\n",
    "aligned names": "elapsed time (s)  T (K)\n0  1.5\n1  1200.5\n",
    "milliseconds apart": "Time,ms,T [K]\n10:00:00,0,+ 1.5\n10:00:01,0,+1200.5\n",
    "long settings": "No,A,B,C,D\n"
    + "101,5,Temp,Auto,K type\n" * 9
    + "t [s],T [K]\n0,1.5\n1,1200.5\n",
    "row under units": "t,T\ns,K\n,Avg\n0,1.5\n1,1200.5\n",
    "side remark": "t [s],T [K]\n0,1.5\n1,1200.5,,checked\n",
    "names on two lines": '"t\n[s]","T\n[K]"\n0,1.5\n1,1200.5\n',
    "milliseconds": "time_ms,T [K]\n0,1.5\n1000,1200.5\n",
    "epoch": "timestamp,T [K]\n1710410400,1.5\n1710410401,1200.5\n",
    "epoch in ms": "timestamp,T [K]\n1710410400000,1.5\n1710410401000,1200.5\n",
    "serial dates": "Time,T [K]\n45365.5,1.5\n45365.500011574074,1200.5\n",
    "date and clock": "Date;Time;T [K]\n31.12.2023;23:59:59;1,5\n01.01.2024;00:00:00;1200,5\n",
    "spaced date": "Date Time T[K]\n2024-03-14 10:00:00 1.5\n2024-03-14 10:00:01 1200.5\n",
    "month names": "Time,T [K]\n14-Mar-24 9:59:59,1.5\n14-Mar-24 10:00:00,1200.5\n",
    "summer time": "Time,T [K]\n2024-03-31T01:59:59+01:00,1.5\n2024-03-31T03:00:00+02:00,1200.5\n",
    "power cut": "t [s],T [K]\n0,1.5\n1,1200.5\n2\0\0\0\0",
    "cut in a number": "t [s],T [K]\n0,1.50\n1,1200.50\n2,13",
    "no last line end": "t [s],T [K]\n0,1.5\n1,1200.5",
}


@pytest.mark.parametrize("way", SAME)
def test_the_same_as_a_clean_file(read, way):
    (column,) = read(SAME[way]).channels
    assert (column.name, column.unit, column.values.tolist()) == ("T", "K", [1.5, 1200.5])
    assert column.time.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "option", "value", "last"),
    [
        ("d,x\n01/02/2024,1\n01/03/2024,2\n", "dates", "mdy", 86400),
        ("time,x\n10:30,1\n10:31,2\n", "clock", "hh:mm", 60),
        ("x;y\n1,234;1\n2,345;2\n", "decimal", "comma", 2.345),
        ("x,y\n1,2\n3,4\na,b\n5,6\n", "last_line", 3, 3),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, option, value, last):
    with pytest.raises(InputError, match=f"--set {option}="):
        read(text)
    assert read(text, **{option: value}).columns[0].values[-1] == last


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("time,x\n0,1\n1,2\n", "time_unit="),
        ("x,y\n1,2\n2,-999\n", "missing=-999"),
        ("x,y\n1,2\n2,oops\n3,4\n", "'oops' on line 3"),
        ("x,y,z\n1,2,3\n2,3\n3,4,5\n", "Line 3 has too few"),
        ("x,y\noops,1\n1,2\n2,3\n", "first_line=2"),
        ("gas,air\nflow,speed\n1,2\n", "names_line=1"),
        ("x;y\n1;101.325\n", "taken as a decimal point"),
        ("x,y\n1,2\n3,4\np,q,r\n1,2,3\n4,5,6\n7,8,9\n", "last_line=3"),
        ("x,x\n1,2\n", "'x (2)'"),
        ("x;y\n0,5;1.234\n", "marks thousands"),
        ("1,5\n2,5\n", "decimal=comma"),
        ("t [s],x\n0,1\n2,1\n1,1\n", "goes back"),
        ("т,x\n1,2\n".encode("cp1251"), "encoding="),
    ],
)
def test_what_is_assumed_is_said(read, text, warning):
    assert warning in " ".join(read(text).warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no row of numbers"),
        ("a,b\n1,2\n1,5,2,5\n3,4\n", "line 3 has 4 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 1 names 2 columns"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2 has a quotation mark"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "line 3 has 2 cells"),
        (bytes(range(256)) * 4, "neither text"),
        (b"\xd0\xcf\x11\xe0", "xlsx or CSV"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (b"PAR1 and no more", "damaged Parquet"),
        pytest.param("1" * 3_000_000, "line is longer", id="endless line"),
        pytest.param("1," * 11_000 + "\n", "columns", id="endless row"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options(read):
    text = "junk\nT1,T2,n\n1,-999,0\n"
    table = read(text, units="T*:°C; n:1", missing="-999", row_interval="2 min", names_line=2)
    assert [(c.unit, c.flags[0]) for c in table.columns] == [("°C", 0), ("°C", 8), ("1", 0)]
    assert read("т,x\n1,2\n".encode("cp1251"), encoding="cp1251").names == ["т", "x"]
    for option, message in [("date", "Did you mean 'dates'"), ("dates", "dmy"), ("units", "T1:")]:
        with pytest.raises(InputError, match=message):
            read(text, **{option: "zlib"})


def test_finding_a_column(read):
    table = read("t,T,Gas_Flow [slpm],note\n0,1,2,ok\n")
    assert [table.column(name).values[0] for name in ("t", "T", "gas flow", "2")] == [0, 1, 2, 1]
    with pytest.raises(InputError, match="Did you mean 'Gas_Flow'"):
        table.column("Gas_Flo")
    with pytest.raises(InputError, match="holds text"):
        table.column("Note")


def test_rates_side_by_side(read):
    fast, slow = read("Time [s],a,Time [ms],b\n0,1,0,7\n1,2,2000,8\n2,3,,\n").channels
    assert (fast.samples, slow.samples) == (3, 2)
    assert slow.time[slow.sampled].tolist() == [0, 2]


def test_a_late_decimal_comma_and_a_late_column(read, monkeypatch):
    monkeypatch.setattr("labrig.data.importing.body.BLOCK_CELLS", 1)
    table = read("n;x;late\n" + "1;2;\n" * 350 + "1;2,5;0,25\n")
    assert (table.column("x").values[-1], table.column("late").values[-1]) == (2.5, 0.25)
    assert len(table.column("late").values) == 351

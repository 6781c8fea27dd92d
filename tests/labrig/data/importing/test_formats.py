import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter

from labrig.data.importing import read_table
from labrig.errors import InputError

LVM = """LabVIEW Measurement,
Separator,Comma
X_Columns,No
***End_of_Header***,
,
"""
SEGMENT = """Channels,2,,
Samples,2,1,
Date,2024/03/14,2024/03/14,
Time,10:00:{0},10:00:{0},
Y_Unit_Label,{1},Pa,
X0,0.0E+0,0.0E+0,
Delta_X,0.5,2.0,
***End_of_Header***,,,
X_Value,a,b,Comment
,1.5,7.0
,2.5,
,
"""


def test_lvm_segments_follow_each_other_at_their_own_rates(read):
    table = read(LVM + SEGMENT.format("00", "V") + SEGMENT.format("10.25", "V"))
    a, b = table.channels
    assert a.time.tolist() == [0, 0.5, 10.25, 10.75]
    assert b.time[b.sampled].tolist() == [0, 10.25]
    assert (b.unit, table.started) == ("Pa", datetime(2024, 3, 14, 10))


def test_lvm_segments_that_differ_are_refused(read):
    text = LVM + SEGMENT.format("00", "V") + SEGMENT.format("10", "mV")
    with pytest.raises(InputError, match="last_line=25"):
        read(text)
    assert read(text, last_line=25).rows == 2


def test_tdms_cut_short(tmp_path):
    path = tmp_path / "log.bin"
    timing = {"wf_increment": 0.5, "unit_string": "V"}
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("g", "a", np.array([1, 9.9e37, 3, 4.0]), timing)])
    path.write_bytes(path.read_bytes()[:-3])
    table = read_table(path)
    assert table.column("a").flags.tolist() == [0, 4, 0]
    assert table.column("a").time.tolist() == [0, 0.5, 1]
    assert "cut short" in " ".join(table.warnings)


def test_workbook_cells_of_every_type(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Run")
    sheet.append(["When", "Since", "x [mm]", "typed", "sum"])
    for n in range(2):
        sheet.append([datetime(2024, 3, 4, 10, n), timedelta(hours=25 * n), 1.234, "2,5", "=1+1"])
    book.save(tmp_path / "book.xlsx")
    table = read_table((tmp_path / "book.xlsx").rename(tmp_path / "book.dat"))
    assert [column.values[1] for column in table.columns[:4]] == [60, 90000, 1.234, 2.5]
    assert "formulas" in " ".join(table.warnings)
    with pytest.raises(InputError, match="Did you mean 'Run'"):
        read_table(tmp_path / "book.dat", sheet="Runs")


def test_a_workbook_that_unpacks_too_far_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (11 << 20))
    with pytest.raises(InputError, match="unpacks to 11 MB"):
        read_table(tmp_path / "big.xlsx")


def test_toa5_saved_again_by_a_spreadsheet(read):
    table = read(
        "TOA5;station;CR6\nTIMESTAMP;RECORD;T_Avg\nTS;RN;Deg C\n;;Avg\n"
        "14.03.2024 10:00;0;20,5\n14.03.2024 10:10;1;NAN\n"
    )
    column = table.column("t_avg")
    assert (column.unit, column.flags.tolist(), column.time[1]) == ("Deg C", [0, 8], 600)

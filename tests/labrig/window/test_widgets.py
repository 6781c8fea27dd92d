"""The table, the notice and the file dialog that every page uses."""

from PySide6.QtWidgets import QLineEdit, QScrollArea, QWidget

from labrig.window.dialogs import ALL_FILES, FileDialog
from labrig.window.notice import Notice
from labrig.window.table import Row, Table
from labrig.window.widgets import boxed, column
from tests.labrig.window.driving import cells, click
from tests.labrig.window.plots.feeding import shown


def numbered(start, stop):
    return [Row((str(number),)) for number in range(start, stop)]


def test_a_live_table_keeps_its_selection_as_its_rows_change(qtbot):
    table = shown(qtbot, Table({"Alarm": 0}))
    table.show_rows(numbered(0, 3))
    table.selectRow(1)
    table.show_rows(numbered(5, 9))
    assert (cells(table, 0), table.selected) == (["5", "6", "7", "8"], [1])
    table.show_rows(numbered(0, 1))
    assert (cells(table, 0), table.selected) == (["0"], [])


def test_a_growing_table_is_bounded_and_follows_its_foot_until_it_is_scrolled(qtbot):
    table = shown(qtbot, Table({"Event": 0}))
    bar = table.verticalScrollBar()
    table.append(numbered(0, 80), most=100)
    table.append(numbered(80, 120), most=100)
    assert cells(table, 0) == [str(number) for number in range(20, 120)]
    assert bar.value() == bar.maximum() > 0
    bar.setValue(0)
    table.append(numbered(120, 121), most=100)
    assert bar.value() == 0


def test_a_notice_scrolls_a_long_message_and_hides_without_one(qtbot):
    notice, done = Notice(60), []
    page = shown(qtbot, boxed(column(notice, None)))
    notice.say("line\n" * 40, offers={"Open": lambda: done.append("opened")})
    qtbot.waitUntil(lambda: page.findChild(QScrollArea).verticalScrollBar().maximum() > 0)
    assert notice.height() < 80
    click(notice.buttons["Open"])
    notice.say("")
    assert done == ["opened"] and not notice.buttons and not notice.isVisible()


def accept(dialog, path):
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()


def test_a_new_file_takes_the_chosen_kinds_ending_and_its_folder_is_remembered(qtbot, tmp_path):
    parent, chosen = shown(qtbot, QWidget()), []
    dialog = FileDialog(parent, "Save", {"SVG": "*.svg", "PDF": "*.pdf"} | ALL_FILES)
    dialog.choose_new_file("figure", lambda *answer: chosen.append(answer))
    assert dialog.findChild(QLineEdit, "fileNameEdit").text() == "figure.svg"
    dialog.filterSelected.emit("PDF (*.pdf)")
    dialog.filterSelected.emit("All files (*)")
    accept(dialog, tmp_path / "mine")
    assert chosen == [(tmp_path / "mine.pdf", False)]
    assert FileDialog(parent, "Open").directory().path() == tmp_path.as_posix()


def test_a_folder_and_a_file_are_chosen_as_paths(qtbot, tmp_path):
    parent, chosen = shown(qtbot, QWidget()), []
    (rig := tmp_path / "rig.toml").touch()
    for choose, path in ((FileDialog.choose_folder, tmp_path), (FileDialog.choose_file, rig)):
        dialog = FileDialog(parent, "Open", folder=tmp_path.parent)
        choose(dialog, chosen.append)
        accept(dialog, path)
    assert chosen == [tmp_path, rig]

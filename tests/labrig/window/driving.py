"""Works the window as an operator does: by clicks and keys."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox, QPushButton

SMALL_BURNER = str(Path(__file__).resolve().parents[3] / "examples" / "small_burner")


def click(widget):
    assert widget.isVisible() and widget.isEnabled(), f"{widget.text()} cannot be clicked"
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def type_into(widget, text, *, enter=False):
    field = getattr(widget, "field", widget)
    assert field.isEnabled()
    field.selectAll()
    QTest.keyClicks(field, text)
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)


def pick(choice, key):
    assert choice.findData(key) >= 0, key
    choice.choose(key)
    choice.activated.emit(choice.currentIndex())


def go_to(window, title):
    listing = window.pages.listing
    item = listing.findItems(title, Qt.MatchFlag.MatchExactly)[0]
    place = listing.visualItemRect(item).center()
    QTest.mouseClick(listing.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert window.pages.current == title
    return window.pages[title]


def open_question():
    boxes = [w for w in QApplication.topLevelWidgets() if isinstance(w, QMessageBox)]
    return next((box for box in boxes if box.isVisible()), None)


def answer(title):
    buttons = open_question().findChildren(QPushButton)
    click(next(b for b in buttons if b.text().replace("&", "") == title))


def cells(table, column):
    return [row[column] for row in table.texts]

"""What the window remembers between sessions, in one INI file in the user's profile."""

from __future__ import annotations

import json
from typing import Any, TypeVar

from PySide6.QtCore import QByteArray, QSettings

Value = TypeVar("Value")


def _store() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "labrig", "window")


def remember(key: str, value: Any) -> None:
    """Keep a value, which must be plain JSON, under this key."""
    _store().setValue(key, json.dumps(value))


def recall(key: str, default: Value) -> Value:
    """What was remembered, or the default if that is missing, damaged or of another type."""
    try:
        value = json.loads(str(_store().value(key)))
    except (ValueError, RecursionError):
        return default
    return value if isinstance(value, type(default)) else default


def remember_state(key: str, state: QByteArray) -> None:
    """Keep what a widget saves of itself, such as its geometry."""
    remember(key, bytes(state.toHex().data()).decode())


def recall_state(key: str) -> QByteArray:
    return QByteArray.fromHex(recall(key, "").encode())

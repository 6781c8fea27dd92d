"""A 34970A data acquisition unit with multiplexer cards.

`language` parses SCPI into headers and parameters, `unit` carries those out and keeps the error
queue, and `scanner` is the multiplexer and meter that they control.
"""

from sim_instruments.keysight.unit import SimKeysight34970A

__all__ = ["SimKeysight34970A"]

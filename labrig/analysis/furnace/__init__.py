"""Reductions for an instrumented furnace, and for heat-flux and jet measurements elsewhere.

Each module here reduces one kind of measurement from typed values or any table: sensor pairs,
gauges, cooled plates, probes in the gas, the flue. `recorded` feeds the same functions from the
furnace rig's own recordings. The two `calibrate_` modules fit its sensors, and `models` predicts.
"""

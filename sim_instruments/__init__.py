"""Simulated instruments, the plants behind them, and faults. Internal to labrig.

A simulated rig has three parts. A plant (`plants`) holds the true physical state. Sensors
(`wiring`) read it with their laws, errors and noise, and present the result at an instrument's
terminals. A `Device` (`device` has the contract) speaks that instrument's own wire protocol, so the
real driver runs against it unchanged, through a `line` that adds delays and faults, or from another
program by `hosting`. Time is always passed in and chance is seeded, so a run repeats exactly. No
parser is shared with the drivers and no formula with the reductions, so that one mistake cannot
cancel itself.
"""

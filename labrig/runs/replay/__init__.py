"""Runs a recording again, with its readings or the simulated plant behind the instruments.

A replay uses the same engine, drivers and simulators as any simulation. Two things are exchanged.
`playback` stands where the recipe runner does, and gives the recorded commands at their times.
`readings` puts the recorded raw signals on the simulators' terminals, so that other calibrations
and limits meet the very same data. An imported log has met no driver, and is fed straight to the
channels (`logged`).
"""

from labrig.runs.replay.launch import ReplayLaunch

__all__ = ["ReplayLaunch"]

"""The state of a running rig, and the rules by which it may change.

`RigControl` holds it all: the newest value of every channel, the outputs and whether their
instruments confirmed them, the supervisor, the PID loops, the event log and the points. Commands
come in through `RigControl.check` and `apply`, readings through the `ChannelTable`, and whatever
happens leaves through the `Outbox`. Nothing here opens a port, starts a recipe or reads a clock, so
the same code runs in real time, in a simulation and in a replay.
"""

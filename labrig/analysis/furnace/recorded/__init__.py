"""Reductions of the furnace rig's own recordings, which need no settings.

`points` finds a recording's readings by the channel names of the bundled rig file. The other
modules pass them, with the rig's calibrations and accuracies, to the general furnace reductions.
"""

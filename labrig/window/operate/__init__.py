"""The pages from which a connected rig is run, each generated from its rig file.

Most parts are a `Panel` (`panel`), which redraws itself from the engine's newest snapshot while it
is visible, and shows no values once the engine is silent. A number is typed into an `Entry`, and
takes effect only when it is confirmed. The panel then sends a command through `LiveRig.send`, and
the engine carries it out or says why not.
"""

"""The physics behind the simulated instruments.

A `Plant` (`plant`) has named inputs and outputs, all true values in SI, and is advanced in steps of
at most 0.1 s. `burner` is what all of them share: the gas train, ignition, the loss of the flame,
and a true history against which tests check the safety rules. `flat_flame`, `radiant`, `furnace`
and `resonant` each add where that rig's heat goes and what its probes would see.
"""

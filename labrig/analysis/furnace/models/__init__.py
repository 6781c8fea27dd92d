"""Models of a gas-fired furnace, after G. Walter, Comparison of Different Flame Types (2006).

`jet` is the flame as a free jet. `correlations` lists the published laws for the heat flux to a
target, each a formula over a `flow` with the range in which it was measured, and `impingement`
evaluates all that the inputs allow. `radiation`, `thermal_no` and `plug_sensor` stand alone, and
`gases` gives the mixtures that they share.
"""

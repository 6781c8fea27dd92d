"""Units, gas properties, uncertainties and the mathematics that everything above shares.

Nothing here knows of a rig, a recording or a file. Numbers are SI, and gas flows are mol/s: `units`
converts at the edges, where people type and read. `thermo` has the properties of fuels and their
products. `uncertain` carries standard uncertainties and their correlations through any formula, and
`stats`, `least_squares`, `peaks` and `acoustics` get them from samples. `formula` compiles what
users write in their files, from a whitelist.
"""

"""Flow and temperature in the sintered disk of a water-cooled flat-flame burner.

After Pagni, Ortega and Toossi, Flat Flame Burner Analyses, LBL-10422 (1979). Lengths are in tube
diameters, with x downstream from a tube's axis.

`velocity` is the flow past the tubes, which says how deep they must lie for a flat flame.
`temperature` solves the disk with the coil as a cold plane, and `coil` finds the correction for
real tubes. `flow_model` and `temperature_model` are the commands, and `judgement` has their
defaults and warnings. `heat_flux` reduces the rig's measurements.
"""

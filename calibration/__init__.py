"""Signal to quantity and back: sensor laws, fits and calibration records.

A `Law` (`laws`, `thermocouples`, `rtd`) converts in both directions, in SI, and gives NaN outside
its range. `fitting` finds a polynomial law and its covariance from reference data. A `Record`
(`records`) keeps a law with its date, its data and its uncertainty, which it can carry into
results; `record_file` is its TOML form. Nothing here knows of devices or of the rest of labrig, so
the simulators can use the laws backwards to make their signals.
"""

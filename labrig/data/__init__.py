"""Measured data on disk: labrig's own recordings, other programs' logs, and tables for export.

`recording` writes and reads runs. `importing` turns a foreign log into a table or a recording, and
`exporting` goes the other way; both name their columns by `headings`. `uncertain_points` is where
analysis begins. It works each point's values out again from their raw means, so that they carry the
uncertainties of the rig's calibrations, or of newer ones (`recalibration`).
"""

"""Reductions for the radiant-burner rig of Speyer, Lin and Agarwal (1995).

`efficiency` finds the peak of radiosity over combustion intensity in a recording's sweeps. The
others take columns, from a recording or any table: the flue gas (`emissions`, `mixture`), the
spectrum (`spectra`), traverses (`probes`) and `preheat`. `max_efficiency` is the
model that bounds such a burner.
"""

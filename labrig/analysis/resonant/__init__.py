"""Heat transfer from a resonating flame to a water-cooled tube.

After Zartman, Heat Transfer from Acoustically Resonating Gas Flames in a Cylindrical Burner, PhD
thesis, University of Michigan (1960), whose equation numbers are used. A level is a height above
the exhaust; a position is a distance from the flameholder.

Junctions in the wall give each station's flux (`conduction`). `steady` joins the stations with the
water's heat and the gas's temperature into coefficients and an efficiency, whether the readings
come from a table (`run`) or a recording (`recorded`). `enhancement` fits them against the sound.
"""

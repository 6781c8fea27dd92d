"""The radiant burner rig of Speyer, Lin and Agarwal (1995).

`balance` gives the heat flows between the burner's four solids, and `plant` steps their
temperatures and works out what each instrument sees, the monochromator's detector through `optics`.
`parameters` are what tells one burner from another.
"""

from sim_instruments.plants.radiant.parameters import RadiantParameters
from sim_instruments.plants.radiant.plant import RadiantPlant

__all__ = ["RadiantParameters", "RadiantPlant"]

"""A refractory furnace with four flames, a cooled hearth and its probes.

Nothing is solved here: `flames` holds published fluxes and assumed shapes for a furnace that has
run for nine hours, and `plant` scales them by the firing rate and by how warm the walls are.
`refractory` delays the heat on its way to the buried thermocouples.
"""

from sim_instruments.plants.furnace.parameters import FurnaceParameters
from sim_instruments.plants.furnace.plant import FurnacePlant

__all__ = ["FurnaceParameters", "FurnacePlant"]

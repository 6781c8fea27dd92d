"""A water-cooled burner tube whose flame can sing or screech, after Zartman (1960).

`plant` marches the burning `gas` down the tube and lets the wall follow with a lag. `sound` decides
from the mixture which tone there is, and makes the microphone's samples; the louder it is, the more
heat reaches the wall.
"""

from sim_instruments.plants.resonant.parameters import ResonantParameters
from sim_instruments.plants.resonant.plant import ResonantPlant

__all__ = ["ResonantParameters", "ResonantPlant"]

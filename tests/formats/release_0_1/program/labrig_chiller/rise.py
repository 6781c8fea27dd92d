"""A reduction that the package offers."""

from typing import Annotated

import labrig
from labrig import Array, Column, Quantity, Result, Uncertain, Value


@labrig.method("reduce", "water-rise")
def water_rise(
    water: Annotated[Array, Column("K", "Temperature of the water")],
    supply: Annotated[Uncertain, Quantity("K", "Of the supply", above=0)],
) -> Result:
    """How much warmer the water is than its supply."""
    return Result({"rise": Value.of(water.mean() - supply, "K", difference=True)})

"""What the paper prints, what we had to assume, and what every result must be read with."""

from __future__ import annotations

NO_OPERATING_LIMIT = (
    "This model sets no operating or safety limit. With the paper's own inputs its stability "
    "limits are 3 to 7 times the printed ones, and far above those measured by Khanna."
)

#: The paper's Table 3 in m/s, by φ: Khanna's measured least and greatest speed, then its own.
LIMITS = {
    0.60: (0.15, 0.33, 0.11, 0.36),
    0.65: (0.15, 0.48, 0.14, 0.50),
    0.70: (0.32, 0.63, 0.33, 0.74),
    0.75: (0.50, 0.80, 0.47, 0.89),
    0.80: (0.70, 0.93, 0.63, 1.05),
}

BASE_PHI, BASE_AIR_VELOCITY = 0.5, 0.06
BASE_EFFICIENCY, BASE_REDUCED_PHI, BASE_DISK_LEAD, BASE_FLAME_POSITION = 0.36, 0.32, 81.0, 0.036
BEST_EFFICIENCY = 0.45

BURNER_ASSUMPTIONS = (
    "Assumed: the reaction is of first order in the fuel. The paper calls it zeroth order, but "
    "its rate factor has the unit 1/s.",
    "Assumed: the extinction coefficient is 3(1−ε)/d unless given, the viscosity follows "
    "Sutherland's law, and the gas is air at 1 atm.",
    "Assumed: velocities are superficial, at the density of air at 300 K.",
    "Assumed: both faces are black and lose heat through the solid's full conductivity, radiation "
    "included. The printed inlet condition has the wrong sign.",
    "Assumed: a flame is stable where its speed rises with its position. This is not checked in "
    "time.",
)
RECUPERATOR_ASSUMPTIONS = (
    "Assumed: the air velocity is that at the burner's face, and air and fuel arrive at 300 K.",
    "Assumed: each rod has an equal column of flue gas, with one node at each fin, each tube row "
    "and the disk. The paper gives no number of rods; 12 is about width over height.",
    "Assumed: flow in the air tubes is laminar and the preheater's fins are ideal. Its "
    "effectiveness is the air's temperature rise over the flue gas's lead on the cold air.",
    "Kept as printed: the fin's base radius is smaller than the rod, and its conductance uses the "
    "rod's radius, which overstates the paper's fin 3.5 times.",
)
COUPLING_ASSUMPTIONS = (
    "Assumed: the heat that the sleeves take is given back to the flue gas, since the reduced φ "
    "has removed it already. Efficiency is on the heating value given, by default the higher.",
)
FLAME_ASSUMPTIONS = {
    "held": "Held flame: all fuel burns inside the foam and the inlet loses nothing. This is an "
    "upper bound, and nothing checks that such a flame exists.",
    "resolved": "Resolved flame: the burner is solved at this flow, starting from the held "
    "flame's state. Its exit face radiates to the mean air temperature of the preheater.",
}

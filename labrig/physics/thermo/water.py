"""Properties of cooling water."""

#: At 20 °C, in J/(m³ K).
WATER_HEAT_CAPACITY = 998.2 * 4184.0

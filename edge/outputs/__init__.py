"""How forecasts leave the unit."""

"""What every part that learns on the unit shares: stored state, pending forecasts and online regression."""

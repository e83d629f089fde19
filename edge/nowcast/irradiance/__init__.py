"""From the pyranometer's readings to the clear-sky index and its recent statistics."""

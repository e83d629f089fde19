"""Find the lens from the sun's track, and the mask from what does not move."""

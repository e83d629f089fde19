"""From the readings of sensors nearby to the motion of the shadows, and to how far each sensor can be trusted."""

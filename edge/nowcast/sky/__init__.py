"""What the camera sees: the sun, the lens, the clouds and their motion."""

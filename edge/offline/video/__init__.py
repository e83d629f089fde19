"""A replay as a video: the sky beside the irradiance and its forecast."""

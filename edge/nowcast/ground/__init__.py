"""Cameras that look down at the shadows of clouds, after Kuhn et al. (2019)."""

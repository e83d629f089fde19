"""Decide whether a sky camera's pictures can be used, and name the cause if they cannot."""

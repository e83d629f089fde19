"""Checks of a unit. Each returns what it found, or raises the cause and the fix in one line."""

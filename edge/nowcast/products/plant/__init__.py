"""The power of a PV plant: its physical model, and what a unit learns about it from a meter."""

"""From frames and readings to a forecast. `pipeline.py` runs the stages, and none touches a device or a file."""

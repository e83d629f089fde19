"""Measurements for docs/. They need the real recordings, and are not installed."""

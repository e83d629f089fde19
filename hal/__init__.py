"""Devices behind small protocols. Nothing here knows of forecasting."""

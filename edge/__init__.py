"""The application: from frames and readings to forecasts."""

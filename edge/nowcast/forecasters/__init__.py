"""One module or folder for each name in `forecast.forecasters`, and the interface that they share."""

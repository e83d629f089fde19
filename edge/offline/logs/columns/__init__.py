"""Choose the columns that hold the time and the irradiance."""

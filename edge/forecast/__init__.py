"""From the state of the sky and the recent readings to irradiance ahead."""

"""From the distribution of the clear-sky index to what users receive: DNI, DHI, power, areas and the alert."""

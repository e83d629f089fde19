"""The consumer's side: reading units from a broker."""

"""A running unit: everything that stands around the pipeline and has to last for years."""

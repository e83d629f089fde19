"""Neural networks: arrays in, arrays out. `weights/` holds the shipped ones, each with its model card."""

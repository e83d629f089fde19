"""Examples to train the networks on."""

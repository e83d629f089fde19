"""Training data and training loops for the networks, the regression and the blend's priors."""

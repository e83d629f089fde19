"""Fit the networks. This needs TensorFlow, which no unit installs."""

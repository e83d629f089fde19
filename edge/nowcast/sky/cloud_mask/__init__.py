"""From a picture on the sky plane to the probability and the opacity of cloud in each pixel."""

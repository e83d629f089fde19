"""The exposure of a Pi camera that was given none: provisional at first, then measured under a high sun and locked."""

"""The set-up page, on which an installer focuses the camera, finds the pyranometer and enters the site."""

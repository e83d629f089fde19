"""Number crunching on plain arrays. Nothing here knows of the sky."""

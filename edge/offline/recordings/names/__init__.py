"""When pictures were taken, by their names and those of their folders."""

"""Turn the times that a log holds into POSIX seconds."""

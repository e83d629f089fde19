"""Work that is done off line, on recordings."""

"""Work out the layout of a log from the lines at its top."""

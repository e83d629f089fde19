"""Turn the lines below the header into rows, and tell the sound rows from the torn ones."""

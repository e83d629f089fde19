"""`sunward bench`: how long things take on this machine, and how right they are."""

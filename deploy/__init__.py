"""What turns a Raspberry Pi into a unit. None of it is in the application's wheel."""

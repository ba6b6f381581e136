"""What takes one reading: an instrument, a command or a function."""

"""A board as it was built, a receiver that hears it, and instruments in front of that."""

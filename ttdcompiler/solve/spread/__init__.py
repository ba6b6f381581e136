"""Beams whose angle changes with frequency: `split` and `sweep`."""

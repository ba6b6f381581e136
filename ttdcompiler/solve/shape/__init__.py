"""Shaped beams: tapers, weights, and masks that are searched in the codes."""

"""Quantities with units, the base of every model, and the limits on input."""

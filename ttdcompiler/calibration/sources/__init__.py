"""Measurement files as instruments, simulators and vendors write them, read into sweeps."""

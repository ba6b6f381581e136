"""Measurements to calibration files."""

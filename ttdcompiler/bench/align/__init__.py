"""From readings at a probe to a calibration."""

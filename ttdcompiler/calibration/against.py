"""Holding a job's calibrations against its board."""

from ttdcompiler.spec.hardware.defects import groups_measured_by
from ttdcompiler.spec.job import Job


def hold_calibrations(job: Job) -> list[str]:
    """Notes that say where each calibration went."""
    notes = []
    for measurement in job.board.measured:
        places = [repr(group.name) for group in groups_measured_by(measurement, job.board)]
        where = " and ".join(places) or "the antennas' paths"
        notes.append(f"calibration {measurement.source!r} went to {where}")
    return list(dict.fromkeys(notes))

"""Writing a calibration file."""

import json
from collections.abc import Iterable
from pathlib import Path

from ttdcompiler.base.files import write_files
from ttdcompiler.spec.hardware.measured import CALIBRATION_VERSION, Measurement
from ttdcompiler.spec.values import limits


def calibration_text(path: Path, measurements: Iterable[Measurement]) -> str:
    """The content of the file `path`, if it is small enough to be read back."""
    stored = {
        "format": "ttdcompiler-calibration",
        "version": CALIBRATION_VERSION,
        "measured": [measurement.as_table() for measurement in measurements],
    }
    text = json.dumps(stored) + "\n"
    limits.enforce(f"{path}: its size", len(text), limits.MEASUREMENT_BYTES, "measure fewer points")
    return text


def write_calibration(path: Path, measurements: Iterable[Measurement]) -> None:
    """Store measurements that a program made, such as the result of a fit."""
    write_files({path: calibration_text(path, measurements)})

"""What several test modules need."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ttdsim.board import SimulatedBoard

from ttdcompiler.image.encode import encode
from ttdcompiler.image.layout import lay_out
from ttdcompiler.verify.simulation import Simulator

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
HARNESS = Path(__file__).parent / "harness"
BAND = {"carrier": 300e9, "bandwidth": 30e9}
C = 299_792_458.0


def need(*tools):
    """A missing outside tool skips the test at a desk, and fails it in CI."""
    for tool in tools:
        if not (shutil.which(tool) or Path(tool).exists()):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def shared(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the outside data {relative} is not beside this checkout")
    return path


def run(*command, **options):
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    result = subprocess.run([str(word) for word in command], **options)
    assert result.returncode == 0, f"{result.stdout}\n{result.stderr}"
    return result.stdout


def with_codes(image, **codes):
    """The image with other codes in its first beam's place, encoded afresh."""
    codes = {
        name: np.array(values).reshape(image.codes[name].shape) for name, values in codes.items()
    }
    codes = {**image.codes, **codes}
    return replace(image, codes=codes, wire=encode(lay_out(image.job.board), codes))


def traffic(image, beam):
    return [(frame.bus, frame.select, frame.data) for frame in image.frames(beam)]


def simulated_gain_db(image, beam, transfers):
    """The gain that this bus traffic gives on a fresh simulated board."""
    simulator = Simulator(image)
    hardware = SimulatedBoard(simulator.circuit)
    for transfer in transfers:
        hardware.transfer(*transfer)
    return simulator.figures(hardware.output(), slice(beam, beam + 1)).gain_db[0]


def direct_gain_db(weights, frequencies, spacing, angle_deg):
    """The definition, for weights[subcarrier, antenna] on a line."""
    nearer = np.arange(weights.shape[1]) * spacing * np.sin(np.radians(angle_deg))
    field = (weights * np.exp(2j * np.pi * np.outer(frequencies, nearer) / C)).mean(axis=1)
    return 10 * np.log10(np.mean(np.abs(field) ** 2))

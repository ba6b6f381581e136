"""Boards for shaped beams, and their patterns by brute force."""

import json

import numpy as np
from support import C

from ttdcompiler import compile_design
from ttdcompiler.verify.simulation import Simulator

ATTENUATOR = ("gain", 1, 6, "0.5 dB")


def board_of(*layers, spacing="15 mm", **array):
    """Layers are (kind, fanout, bits, step), and are named after their kind."""
    tables = [
        {"name": kind, "kind": kind, "fanout": fanout, "bits": bits}
        | ({"step": step[0]} if step else {})
        for kind, fanout, bits, *step in layers
    ]
    return {
        "array": array if "positions" in array else {"spacing": spacing} | array,
        "layer": tables,
    }


def compiled(board, design=None, **options):
    return compile_design(
        design, board=board, **{"carrier": 10e9, "bandwidth": 2e8, "angle": 20} | options
    )


def weights_of(image, frequencies=None, beam=0, chain=0):
    """[element, frequency] from the simulated bytes; at the carrier, [element]."""
    output = Simulator(image).load(slice(beam, beam + 1)).output()
    if frequencies is None:
        return output.at(np.array([image.job.band.carrier]))[0, chain, :, 0]
    return output.at(frequencies)[0, chain]


def levels_db(weights):
    return 20 * np.log10(np.abs(weights) / np.abs(weights).max())


def unit(angle_deg, elevation_deg=0.0):
    angle, elevation = np.broadcast_arrays(np.radians(angle_deg), np.radians(elevation_deg))
    return np.stack(
        [np.sin(angle) * np.cos(elevation), np.sin(elevation), np.cos(angle) * np.cos(elevation)],
        -1,
    )


def dense_level_db(image, towards, count=41, beam=0, lit_from=None):
    """The highest level in these directions at `count` frequencies, against the beam's gain."""
    band, towards = image.job.band, towards.reshape(-1, 3)
    frequencies = np.linspace(band.low, band.high, count if band.bandwidth else 1)
    nearer = (towards if lit_from is None else towards + lit_from) @ image.positions.T
    phasors = np.exp(2j * np.pi * frequencies[0] / C * nearer)
    step = np.exp(2j * np.pi * band.bandwidth / (count - 1) / C * nearer)
    highest = 0.0
    for weights in weights_of(image, frequencies, beam).T:
        highest = max(highest, np.abs(phasors @ weights).max())
        phasors *= step
    return 20 * np.log10(highest / len(image.positions)) - image.verdict.gain_db[beam, 0]


def on_a_line(angle, inner, outer, step=0.02):
    """Directions in the cut that are `inner` to `outer` degrees from `angle`."""
    apart = np.linspace(inner, outer, int((outer - inner) / step) + 2)
    angles = np.concatenate([angle - apart, angle + apart, [-90, 90]])
    return unit(
        angles[
            (np.abs(angles) <= 90)
            & (np.abs(angles - angle) >= inner - 1e-9)
            & (np.abs(angles - angle) <= outer + 1e-9)
        ]
    )


def on_a_plane(centre, inner, outer, step=0.5):
    """Directions in front of the array that are `inner` to `outer` degrees from `centre`."""
    first = np.cross(centre, [0.3, 1, 0.1])
    first /= np.linalg.norm(first)
    apart = np.radians(np.linspace(inner, outer, int((outer - inner) / step) + 2))[:, None, None]
    around = np.radians(np.arange(0, 360, min(step, 0.5)))[:, None]
    rings = np.cos(apart) * centre + np.sin(apart) * (
        np.cos(around) * first + np.sin(around) * np.cross(centre, first)
    )
    towards = np.vstack(
        [rings.reshape(-1, 3), np.hstack([np.cos(around), np.sin(around), 0 * around])]
    )
    off = np.degrees(np.arccos((towards @ centre).clip(-1, 1)))
    return towards[(towards[:, 2] >= 0) & (off >= inner - 1e-5) & (off <= outer + 1e-5)]


def calibration(folder, *measured):
    path = folder / "calibration.json"
    path.write_text(
        json.dumps({"format": "ttdcompiler-calibration", "version": 1, "measured": measured})
    )
    return path


def measurement(kind, phase_deg, loss_db, frequencies=(9e9, 11e9), **keys):
    """`phase_deg` and `loss_db` are [state] or [state, frequency]."""
    phases, losses = (
        np.reshape(values, (len(values), -1)) + np.zeros(len(frequencies))
        for values in (phase_deg, loss_db)
    )
    states = [
        {
            "code": code,
            "label": str(code),
            "delay_s": 0.0,
            "phase_deg": list(phase),
            "loss_db": list(loss),
        }
        for code, (phase, loss) in enumerate(zip(phases, losses, strict=True))
    ]
    return {
        "source": "made up",
        "kind": kind,
        "frequencies_hz": list(frequencies),
        "state": states,
        **keys,
    }

"""Gain by brute force, from a profile's table and an image's codes. It shares no product code."""

import numpy as np
from support import C

UNITS = {"ps": 1e-12, "ns": 1e-9, "mm": 1e-3, "m": 1.0}


def si(text):
    number, unit = text.split()
    return float(number) * UNITS[unit]


def midpoints(carrier, bandwidth, count=4001):
    return carrier + bandwidth * ((np.arange(count) + 0.5) / count - 0.5)


def weights_of(board, image, frequencies, beam=0, chain=0):
    """[frequency, antenna] for a board of plain delay and phase layers."""
    antennas = np.prod([layer["fanout"] for layer in board["layer"]])
    delay, lag = np.zeros((2, antennas))
    for layer in board["layer"]:
        codes = image.codes[layer["name"]][beam, chain]
        codes = codes.repeat(antennas // len(codes))
        if layer["kind"] == "delay":
            delay += codes * si(layer["step"])
        elif layer["kind"] == "phase":
            lag += codes / 2 ** layer["bits"]
    return np.exp(-2j * np.pi * (np.outer(frequencies, delay) + lag))


def field_of(weights, frequencies, spacing, angle_deg):
    """[frequency] on a line that is centred on the origin. The angle may vary with frequency."""
    x = (np.arange(weights.shape[1]) - (weights.shape[1] - 1) / 2) * spacing
    turns = np.outer(frequencies * np.sin(np.radians(angle_deg)), x) / C
    return (weights * np.exp(2j * np.pi * turns)).mean(axis=1)


def power_of(board, image, frequencies, angle_deg, beam=0):
    weights = weights_of(board, image, frequencies, beam)
    return np.abs(field_of(weights, frequencies, si(board["array"]["spacing"]), angle_deg)) ** 2


def db(power):
    return 10 * np.log10(power)

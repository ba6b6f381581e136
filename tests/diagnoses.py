"""Boards to diagnose, and a judge of the mended profile that shares nothing with the diagnosis."""

import tomllib

import numpy as np
from diagnosis import board_of, gains_db, hidden_bench

import ttdcompiler
from ttdcompiler.bench.diagnose.document import Profile
from ttdcompiler.bench.diagnose.mending import mended
from ttdcompiler.bench.diagnose.procedure import diagnose

TTDS = {"name": "ttd", "kind": "delay", "fanout": 4, "bits": 5, "step": "7 ps"}
SHIFTERS = {"name": "shifter", "kind": "phase", "bits": 5, "fanout": 3}
TREE = board_of(TTDS, SHIFTERS)
ROW = board_of(SHIFTERS | {"fanout": 12})
PROBES = [20, -7]
ANGLES = [-35.0, 10.0, 40.0]


def diagnosed(board, *miswire, probe=PROBES, **truth):
    """The outcome on an unaligned board."""
    truth = {"unaligned": True, **truth}
    return diagnose(hidden_bench(board, probe, miswire=miswire, **truth)[0])


def summaries(outcome):
    return [finding.summary for finding in outcome.diagnosis.findings]


def mended_table(board, outcome):
    return tomllib.loads(mended(Profile(None, board), outcome))


def error_db(profile, hidden, design=None, chain=0):
    """How far the beams of a profile are, on the true board, from what the compiler promised."""
    image = ttdcompiler.compile_design(
        design, board=profile, angle=ANGLES, method="fast", max_loss="60 dB"
    )
    promised = np.reshape(image.verdict.gain_db, (len(ANGLES), -1))[:, chain]
    return np.abs(gains_db(image, hidden, ANGLES, points=41) - promised).max()


def chips(**feeds):
    """`[[chip]]` tables of one channel each."""
    return [{"layer": layer, "feeds": [fed]} for layer, order in feeds.items() for fed in order]

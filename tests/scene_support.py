"""Scenes that several test modules use, and a channel model that shares no code with ours."""

import tomllib

import numpy as np
from support import EXAMPLES, C

from ttdcompiler.spec.reading.request import read_job


def paper_design(**scene):
    design = tomllib.loads((EXAMPLES / "paper.toml").read_text())
    design["scene"] |= scene
    return design


def job_of(design):
    return read_job(design, None, (), {})


def metres(*xyz):
    return [f"{value} m" for value in xyz]


def room(users=((3, 4, 0.5), (-2, 5, 1)), panel=None, subcarriers=4, chains=2, **scene):
    """Eight antennas along x at 30 GHz, and one panel that faces them from 10 m."""
    return {
        "board": {
            "rf_chains": chains,
            "layer": [
                {"name": "ttd", "kind": "delay", "fanout": 8, "bits": 7, "step": "1 ps"},
                {"name": "shifter", "kind": "phase", "fanout": 1, "bits": 6},
            ],
            "panel": [{"name": "ris", "rows": 3, "columns": 4, "bits": 2} | (panel or {})],
        },
        "band": {"carrier": "30 GHz", "bandwidth": "3 GHz", "subcarriers": subcarriers},
        "scene": {
            "power": "1 W",
            "noise": "-90 dBm",
            "base_station": {"position": metres(0, 0, 0)},
            "panel": [{"position": metres(-6, 8, 0), "normal": [0.3, -1, 0]}],
            "user": [u if isinstance(u, dict) else {"position": metres(*u)} for u in users],
        }
        | scene,
    }


def free_space(sources, sinks, frequencies, carrier):
    """[frequency, sink, source]: spherical waves between points, by their exact distances."""
    distance = np.linalg.norm(np.asarray(sinks)[:, None] - np.asarray(sources), axis=2)
    waves = np.exp(-2j * np.pi * frequencies[:, None, None] * distance / C)
    return C / carrier / (4 * np.pi * distance) * waves


def rates_of(channel, precoder, noise):
    """[user], for channel[subcarrier, user, chain], one user and one subcarrier at a time."""
    rates = np.zeros(channel.shape[1])
    for heard in np.abs(channel @ precoder) ** 2:
        for user, powers in enumerate(heard):
            rates[user] += np.log2(1 + powers[user] / (np.delete(powers, user).sum() + noise))
    return rates / len(channel)

"""What a receiver at a probe hears of a board: the field, with noise, drift and mishaps."""

import math
from dataclasses import dataclass

import numpy as np

from ttdsim.board import SimulatedBoard
from ttdsim.radiation import SPEED_OF_LIGHT
from ttdsim.response import Array

_NEPERS_PER_DB = math.log(10) / 20
_OUTLIER_DB = (3.0, 15.0)


@dataclass(frozen=True)
class Conditions:
    """Levels in dB are against a perfect beam."""

    level_db: float = -30.0  # of a perfect beam: dBm, or dB of S21
    noise_db: float = 0.0  # of each reading; a complex one has as much again in its phase
    floor_db: float = -math.inf  # noise that is added to the field
    direct_db: float = -math.inf  # a path that goes round the board
    drift_db: float = 0.0  # in 100 readings, with as much again in phase
    outliers: float = 0.0  # the chance of a wild reading
    overload_db: float = math.inf  # the most that the receiver can read


class Receiver:
    def __init__(
        self,
        nearer: Array,
        full_field: float,
        conditions: Conditions,
        random: np.random.Generator,
        chain: int = 0,
    ) -> None:
        """`nearer[element]` is in metres, and `full_field` is that of a perfect beam."""
        self._nearer, self._full_field, self._chain = nearer, full_field, chain
        self._conditions, self._random = conditions, random
        self._direct = 10 ** (conditions.direct_db / 20) * np.exp(2j * np.pi * random.random())
        self.readings = 0

    def field(self, hardware: SimulatedBoard, frequencies: Array) -> Array:
        """[copy, frequency] with no noise. A perfect beam has 1."""
        weights = hardware.output().arranged(lambda values: values[:, self._chain]).at(frequencies)
        air = np.exp(2j * np.pi / SPEED_OF_LIGHT * np.outer(self._nearer, frequencies))
        return np.asarray((weights * air).mean(axis=1) / self._full_field + self._direct)

    def s21(self, field: Array) -> Array:
        """One reading of field[frequency]."""
        conditions, random = self._conditions, self._random
        drift_db = conditions.drift_db * self.readings / 100
        self.readings += 1
        heard = field * np.exp(_NEPERS_PER_DB * drift_db * (1 + 1j))
        heard += 10 ** (conditions.floor_db / 20) / math.sqrt(2) * self._normal(len(field))
        heard *= np.exp(_NEPERS_PER_DB * conditions.noise_db * self._normal(len(field)))
        if random.random() < conditions.outliers:
            heard *= 10 ** (random.choice([-1, 1]) * random.uniform(*_OUTLIER_DB) / 20)
        excess = np.maximum(1, np.abs(heard) / 10 ** (conditions.overload_db / 20))
        return np.asarray(heard / excess * 10 ** (conditions.level_db / 20))

    def milliwatts(self, field: Array) -> Array:
        """One reading of field[frequency], as power."""
        return np.asarray(np.abs(self.s21(field)) ** 2)

    def _normal(self, count: int) -> Array:
        return self._random.standard_normal(count) + 1j * self._random.standard_normal(count)

"""What it costs the search to come near the mask, point by point.

A point at power p, in units of its limit, costs weight * exp(STEEPNESS * (p - 1)) / STEEPNESS, to
be set against ln(gain). The weights learn from each round's leader: a zone's grow while it is
broken and shrink while it has room, and within a zone they shift to the points that break it. So
the leader hovers around the limit, where the best beams are.
"""

import math

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.solve.shape.scan import Points, Scan

SAFE = 10 ** (-0.04 / 20)  # of the limit: room for what a scan misses between its samples
STEEPNESS = 4.0  # a steeper wall wastes less room, but holds for smaller moves
_STEEPEST = 2.0  # the exponent at which the wall stops rising, so that no point rules alone

_ZONE_RATE = 0.35  # faster rates reach the limit in fewer rounds, and swing further around it
_POINT_RATE = 3.0
_LARGEST_LESSON = 0.3  # of a level; a wild round must not undo what was learnt
_FAR_ABOVE = 2.0  # a level that the swings of a settled search do not reach
_FLOOR = 0.4  # of a zone's mean weight, which even its cheapest point keeps
_HEAVIEST_ZONE = 30.0  # past this the gain counts for nothing anyway
_MEMORY = 0.97  # how long a point stays watched after a leader came near its limit


class Penalty:
    def __init__(self, points: Points, weights: Floats, most: int) -> None:
        """It holds no more than `most` points."""
        self.points, self.weights, self._most = points, weights, most
        self.reached = np.zeros(len(points))  # the highest power of late

    def price(self, power: Floats) -> Floats:
        """[point] the cost of a little more power."""
        return np.asarray(self.weights * np.exp(np.minimum(STEEPNESS * (power - 1), _STEEPEST)))

    def learn(self, leader: Complexes, scan: Scan) -> None:
        """Take in the tops of the leader's `scan`, and weigh every point anew."""
        self._adopt(scan.tops)
        points, weights = self.points, self.weights
        levels = np.abs(points.field(leader)) / math.sqrt(scan.gain) / SAFE
        levels[len(points) - len(scan.tops) :] = scan.levels / SAFE
        for limit in np.unique(points.limit):
            zone = points.limit == limit
            lessons = (levels[zone] - 1).clip(-_LARGEST_LESSON, _LARGEST_LESSON)
            # A weight of limit^2 makes a null about as stiff as the gain is.
            total = max(weights[zone].sum(), _FLOOR * limit**2) * np.exp(_ZONE_RATE * lessons.max())
            shares = np.maximum(weights[zone], _FLOOR * total / zone.sum())
            shares *= np.exp(_POINT_RATE * lessons.clip(0))
            weights[zone] = shares * min(total, _HEAVIEST_ZONE) / shares.sum()
        self.reached = np.maximum(_MEMORY * self.reached, np.minimum(levels**2, 1.5))
        if len(points) > self._most:
            kept = np.argsort(-np.maximum(self.reached, levels**2), kind="stable")[: self._most]
            self.points, self.weights = points.only(kept), weights[kept]
            self.reached = self.reached[kept]

    def hurry(self, scan: Scan) -> None:
        """A zone that is far above its limit cannot wait for `learn` to raise its weight."""
        for limit in np.unique(scan.tops.limit):
            excess = scan.levels[scan.tops.limit == limit].max() / _FAR_ABOVE
            zone = self.points.limit == limit
            if excess > 1 and zone.any():
                self.weights[zone] *= min(excess, _HEAVIEST_ZONE / self.weights[zone].sum())

    def _adopt(self, tops: Points) -> None:
        """The tops come last. Each takes the place, and the weight, of its cell's older points."""
        cells, number = np.unique(
            np.concatenate([self.points.cell, tops.cell]), return_inverse=True
        )
        old, new = np.split(number, [len(self.points)])
        others = ~np.isin(old, new)
        weights, reached = np.zeros((2, len(cells)))
        np.add.at(weights, old, self.weights)
        np.maximum.at(reached, old, self.reached)
        self.points = self.points.only(others).joined(tops)
        self.weights = np.concatenate([self.weights[others], weights[new]])
        self.reached = np.concatenate([self.reached[others], reached[new]])

"""Each user's rate in a scene, and the score that the verdict holds against floating point's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.spec.designs.scene import ObjectiveName, Scene

_ROUNDING = 1e-9
_NO_RATE = 1e-15  # a user whom nothing reaches counts as this, or every fair score would be zero


@dataclass(frozen=True, eq=False)
class UserRates:
    """Arrays are [user]. Rates and scores are in bit/s/Hz, averaged over the subcarriers.

    The score of the objective "sum" is the sum of the rates, with the weights scaled to a mean
    of 1. That of "fair" is the weighted geometric mean of the rates.
    """

    objective: ObjectiveName
    weights: Floats  # as the design gives them
    rates: Floats  # from the simulated bytes
    float_rates: Floats  # on the unquantized network

    @classmethod
    def of(cls, scene: Scene, rates: Floats, float_rates: Floats) -> "UserRates":
        return cls(scene.objective, np.array(scene.all_weights(len(rates))), rates, float_rates)

    @property
    def score(self) -> float:
        return self._score(self.rates)

    @property
    def float_score(self) -> float:
        return self._score(self.float_rates)

    @property
    def score_name(self) -> str:
        """What the score is, in words."""
        name = "geometric mean rate" if self.objective == "fair" else "rate"
        return f"weighted {name}" if np.ptp(self.weights) else name

    def shortfall(self, max_rate_loss: float) -> str | None:
        """The failure, if the score is further below floating point's than this fraction."""
        score, reference = self.score, self.float_score
        if score >= reference * (1 - max_rate_loss - _ROUNDING):
            return None
        return (
            f"the {self.score_name} of {score:.4g} bit/s/Hz is {1 - score / reference:.1%} below "
            f"floating point's {reference:.4g}, and max_rate_loss is {max_rate_loss * 100:g}%"
        )

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        rows = np.column_stack([self.weights, self.rates, self.float_rates]).tolist()
        return {
            "objective": self.objective,
            "score": self.score,
            "float_score": self.float_score,
            "users": [
                {"user": user, "weight": weight, "rate": rate, "float_rate": float_rate}
                for user, (weight, rate, float_rate) in enumerate(rows)
            ],
        }

    def _score(self, rates: Floats) -> float:
        if self.objective == "fair":
            return math.exp(np.average(np.log(rates + _NO_RATE), weights=self.weights))
        return len(rates) * float(np.average(rates, weights=self.weights))

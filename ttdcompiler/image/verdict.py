"""What the simulator found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ttdcompiler.base.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """Arrays are [beam, chain]. A lone surface counts as one chain."""

    failures: tuple[str, ...]
    angle_deg: Floats
    elevation_deg: Floats
    gain_db: Floats
    float_gain_db: Floats
    insertion_loss_db: Floats
    max_loss_db: float
    max_rate_loss: float
    rate: float | None = None
    float_rate: float | None = None

    @property
    def verified(self) -> bool:
        return not self.failures

    @property
    def loss_db(self) -> Floats:
        return np.asarray(self.float_gain_db - self.gain_db)

    @property
    def steering_loss_db(self) -> Floats:
        """The loss that the parts' own attenuation does not explain. `max_loss` bounds this."""
        return np.asarray(self.loss_db - self.insertion_loss_db)

    @property
    def worst(self) -> tuple[int, int]:
        """The (beam, chain) with the highest steering loss."""
        beam, chain = divmod(int(self.steering_loss_db.round(9).argmax()), self.gain_db.shape[1])
        return beam, chain

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = ("angle_deg", "elevation_deg", "gain_db", "float_gain_db", "loss_db")
        names_and_parts = (*names, "insertion_loss_db", "steering_loss_db")
        columns = {name: getattr(self, name).tolist() for name in names_and_parts}
        rows = [
            {"beam": beam, "chain": chain} | {k: v[beam][chain] for k, v in columns.items()}
            for beam, chain in np.ndindex(self.gain_db.shape)
        ]
        rates = {} if self.rate is None else {"rate": self.rate, "float_rate": self.float_rate}
        return {
            "verified": self.verified,
            "failures": list(self.failures),
            "max_loss_db": self.max_loss_db,
            "worst_beam": self.worst[0],
            **rates,
            "beams": rows,
        }

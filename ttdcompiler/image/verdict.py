"""What the simulator found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ttdcompiler.base.arrays import Floats, place_of_largest
from ttdcompiler.image.rates import UserRates

COLUMNS = (
    "angle_deg",
    "elevation_deg",
    "gain_db",
    "float_gain_db",
    "insertion_loss_db",
    "worst_gain_db",
    "phase_deg",
)


def listed(values: Floats) -> Any:
    """As nested lists for JSON, which has null but no NaN."""
    return np.where(np.isnan(values), np.array(None), values).tolist()


def _not_given() -> Floats:
    return np.empty((0, 0))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Verdict:
    """What the simulator found when it was given an image's bytes.

    Arrays are [beam, chain], and a lone surface counts as one chain. Gains and losses are in dB,
    and are means over the whole band. A gain of 0 dB is a perfect array.

    Attributes
    ----------
    verified, failures
        Whether all is well, and a sentence for each thing that is not.
    gain_db, worst_gain_db
        The gain at the target: its mean, and its lowest anywhere in the band.
    float_gain_db, loss_db
        The gain of the same tree in floating point, and how far `gain_db` is below it.
    insertion_loss_db, steering_loss_db
        The share of `loss_db` that the parts absorb, and the rest. `max_loss` bounds the rest.
    angle_deg, elevation_deg, phase_deg
        The target; and the field's phase there at the carrier, against the array's centre.
    sidelobe_db, null_db
        With a mask, the highest level in those zones against `gain_db`; or else None.
    shape_figures
        For a shaped beam, those two and its other figures, by the names that `--json` prints.
    rate, float_rate
        A scene's sum rate and its floating-point reference in bit/s/Hz, or None.
    users
        For a scene, each user's `rates`, `float_rates` and `weights`, and the `objective` with its
        `score` and `float_score`, which `max_rate_loss` bounds; or else None.
    """

    failures: tuple[str, ...]
    angle_deg: Floats
    elevation_deg: Floats
    gain_db: Floats
    float_gain_db: Floats
    insertion_loss_db: Floats
    max_loss_db: float
    max_rate_loss: float
    worst_gain_db: Floats = field(default_factory=_not_given)
    phase_deg: Floats = field(default_factory=_not_given)
    min_gain_db: float | None = None
    shape_figures: Mapping[str, Floats] = field(default_factory=dict)  # NaN where one has none
    rate: float | None = None
    float_rate: float | None = None
    users: UserRates | None = None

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
    def sidelobe_db(self) -> Floats | None:
        return self.shape_figures.get("sidelobe_db")

    @property
    def null_db(self) -> Floats | None:
        return self.shape_figures.get("null_db")

    @property
    def mask_margin_db(self) -> float | None:
        """The least room under the mask, of the beams that have anything to mask."""
        margins = self.shape_figures.get("mask_margin_db", np.empty(0))
        return min(margins[~np.isnan(margins)].tolist(), default=None)

    @property
    def worst(self) -> tuple[int, int]:
        """The (beam, chain) that breaks its mask most, or else loses most in steering."""
        margin = self.shape_figures.get("mask_margin_db")
        if margin is not None and (margin < 0).any():
            return place_of_largest(-np.nan_to_num(margin))
        return place_of_largest(self.steering_loss_db)

    def name_of(self, beam: int, chain: int) -> str:
        name = f"beam {beam}, chain {chain} at {round(self.angle_deg[beam, chain], 6):z.6g} deg"
        if elevation := round(self.elevation_deg[beam, chain], 6):
            name += f", elevation {elevation:.6g} deg"
        return name

    def __repr__(self) -> str:
        gain, loss = self.gain_db.min(), self.steering_loss_db.max()
        figures = f"gain {gain:z.3f} dB, steering loss {loss:z.3f} dB"
        if self.gain_db.size > 1:
            figures += " at worst"
        if self.rate is not None:
            figures += f", rate {self.rate:.4g} bit/s/Hz"
        if self.failures:
            return f"<Verdict: FAILED, {figures}: {self.failures[0]}>"
        return f"<Verdict: verified, {figures}>"

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        arrays = {name: getattr(self, name) for name in (*COLUMNS, "loss_db", "steering_loss_db")}
        columns = {name: values.tolist() for name, values in arrays.items() if values.size}
        columns |= {name: listed(values) for name, values in self.shape_figures.items()}
        rows = [
            {"beam": beam, "chain": chain} | {k: v[beam][chain] for k, v in columns.items()}
            for beam, chain in np.ndindex(self.gain_db.shape)
        ]
        rates = {} if self.rate is None else {"rate": self.rate, "float_rate": self.float_rate}
        return {
            "verified": self.verified,
            "failures": list(self.failures),
            "max_loss_db": self.max_loss_db,
            "min_gain_db": self.min_gain_db,
            "worst_beam": self.worst[0],
            **rates,
            **(self.users.as_dict() if self.users else {}),
            "beams": rows,
        }

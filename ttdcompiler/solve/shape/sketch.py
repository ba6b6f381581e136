"""The fields near one set of weights, as a linear map of a few numbers for each antenna.

An antenna's change is told along a few axes, each a profile over the band that multiplies its
present phasor. The first two are flat: outward and sideways. The others are what is left of its
options beyond those, such as the tilt of a delay step or the ripple of a measured state.
"""

import math

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, power_of
from ttdcompiler.solve.shape.options import Options
from ttdcompiler.solve.shape.penalty import STEEPNESS, Penalty
from ttdcompiler.solve.shape.scan import MaskProblem

_MOST_PROFILES = 3  # beyond the flat ones; more follow measured states better, and are slower
_NEGLIGIBLE = 0.05  # of the deepest limit


class Sketch:
    """Fields are in units of the centre's gain: at the target first, then at the points."""

    def __init__(
        self, problem: MaskProblem, penalty: Penalty, centre: Complexes, options: Options
    ) -> None:
        self.shares, self.penalty = problem.shares, penalty
        points, moving = penalty.points, centre[:, options.antennas]
        self.gain, self.nodes = problem.gain(centre), len(centre)
        phasor = np.exp(1j * np.angle(moving))
        changes = (options.aligned - moving[..., None, None]) * phasor.conj()[..., None, None]
        negligible = _NEGLIGIBLE * problem.deepest * math.sqrt(centre.shape[1] * self.gain)
        profiles = _profiles(changes.reshape(self.nodes, -1), self.shares, negligible)
        # [antenna, context, option, axis]
        self.places = np.tensordot(changes, profiles.conj() * self.shares[:, None], (0, 0)).real

        unit = math.sqrt(self.gain)
        self.field = np.concatenate([centre.mean(axis=1), points.field(centre)]) / unit
        rows = np.concatenate([phasor / centre.shape[1], points.rows[:, options.antennas]])
        rows[self.nodes :] *= phasor[points.node]
        node = np.concatenate([np.arange(self.nodes), points.node])
        # [antenna, axis, field]
        self.effects = np.multiply(
            rows.T[:, None], profiles[node].T / unit, dtype=np.complex64, order="C"
        )

    def quadratic(self) -> tuple[Floats, Floats, float]:
        """The curvature and slope of penalty - ln(gain), and a curvature typical of the gain."""
        nodes, effects = self.nodes, self.effects.reshape(-1, len(self.field))
        target, field = self.field[:nodes], self.field[nodes:]
        power = power_of(field)
        price = self.penalty.price(power)
        # A point where rounding has lately raised a lobe is watched, though it may be low now.
        watched = self.penalty.price(np.maximum(power, self.penalty.reached))
        wall = 2 * STEEPNESS * price * np.minimum(power, 1.5)
        gaining = (effects[:, :nodes] @ (self.shares * target.conj())).real
        along = effects[:, nodes:] * np.exp(-1j * np.angle(field))
        rising = along.real - np.outer(gaining, np.abs(field))  # levels are against the gain
        roots = np.hstack([rising * np.sqrt(watched + wall), along.imag * np.sqrt(watched)])
        slope = 2 * (rising @ (price * np.abs(field)) - gaining)
        return roots @ roots.T, slope, (1 + float(price.sum())) / self.gain

    def context_tolls(self, curvature: Floats, slope: Floats, run: int) -> Floats:
        """[antenna, context] tolls that add up to 0 over each run of antennas.

        The first antenna of a run settles a delay for all of them. It is charged at once for the
        tilt that this gives the others, and each of those gets its share back in its turn.
        """
        antennas, contexts, _, axes = self.places.shape
        tilts = self.places.mean(axis=2)
        tilts[..., :2] = 0
        runs = np.arange(antennas // run)
        tilts = tilts.reshape(len(runs), run, contexts, axes)
        within = curvature.reshape(len(runs), run, axes, len(runs), run, axes)[runs, :, :, runs]
        pairs = np.einsum("rica,riajb,rjcb->rcij", tilts, within, tilts)
        shares = np.einsum("rica,ria->ric", tilts, slope.reshape(len(runs), run, axes))
        shares += (np.tril(pairs).sum(axis=3) + np.tril(pairs, -1).sum(axis=3)).swapaxes(1, 2)
        tolls = -shares
        tolls[:, 0] += shares.sum(axis=1)
        return np.asarray(tolls.reshape(antennas, contexts))

    def fields(self, places: Floats) -> Complexes:
        """[choice, field] for `places[choice, antenna x axis]`."""
        effects = self.effects.reshape(places.shape[1], -1).view(np.float32)
        return np.asarray((places @ effects).view(np.complex64) + self.field.astype(np.complex64))

    def effects_of(self, contexts: Ints, fields: Ints) -> Complexes:
        """[antenna, option, field] in these contexts, on some of the fields."""
        places = self.places[np.arange(len(contexts)), contexts].astype(np.float32)
        return np.asarray(
            (places @ self.effects.take(fields, axis=2).view(np.float32)).view(np.complex64)
        )

    def levels(self, power: Floats) -> tuple[Floats, Floats]:
        """From [..., field] power to the gain and each point's power against it."""
        gain = np.maximum(power[..., : self.nodes] @ self.shares.astype(np.float32), 1e-12)
        return gain * self.gain, power[..., self.nodes :] / gain[..., None]


def _profiles(changes: Complexes, shares: Floats, negligible: float) -> Complexes:
    """[frequency, axis], orthonormal over the band: the principal parts of the changes."""
    flat = np.ones((len(shares), 1)) * [1, 1j]
    rest = (changes - shares @ changes) * np.sqrt(shares)[:, None]
    rest = np.concatenate([rest.real, rest.imag])
    if (rest**2).sum(axis=0).mean() <= negligible**2:
        return flat
    energies, parts = np.linalg.eigh(rest @ rest.T / rest.shape[1])
    real, imaginary = np.split(parts[:, energies > negligible**2][:, -_MOST_PROFILES:], 2)
    return np.hstack([flat, (real + 1j * imaginary) / np.sqrt(shares)[:, None]])

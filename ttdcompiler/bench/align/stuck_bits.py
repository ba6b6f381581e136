"""A look through a fit's misses for one bit of one device that does not move.

The fit knows nothing of such faults. It takes half of the missing turn for the feed, and the other
half for noise, so a small one passes every test of the misses' size. But those misses all follow
one bit. Each bit is therefore tried as one more unknown, to first order, beside all the others.
The likeliest is then held still in a second fit, which must explain the readings decisively better.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, power_of
from ttdcompiler.bench.align.evidence import is_decisive
from ttdcompiler.bench.align.survey import Survey, Tone
from ttdcompiler.solve.tree import gather

_SUSPECT = 3.5  # standard errors; fewer would cost most sound boards a second fit
_LEAST_TURN = np.radians(17)  # a smaller cell may well be off by half its turn


class StuckBit(NamedTuple):
    depth: int
    device: int  # in the order of the tree
    bit: int
    share: float  # of a beam's power, which it costs on average


def find_stuck_bit(survey: Survey, tone: Tone) -> StuckBit | None:
    """The plainest one among the bits that every probe beam varies, if there is any."""
    if not (suspect := _likeliest(survey, tone)):
        return None
    codes = [chosen.copy() for chosen in survey.plan.codes]
    # Held at the other level, it would only turn the feed.
    codes[suspect.depth][:, suspect.device] &= ~(1 << suspect.bit)
    held = replace(survey, plan=replace(survey.plan, codes=codes)).fit(tone.index)
    return suspect if is_decisive(tone.fit.surprise - held.fit.surprise, survey) else None


def _likeliest(survey: Survey, tone: Tone) -> StuckBit | None:
    beams, unknowns = survey.plan.beams, tone.fit.unknowns
    codes = survey.plan.codes_of(~survey.plan.is_held_out)
    fields = tone.model.seen_terms(unknowns) * unknowns.feeds * tone.model.gains(unknowns)[:, None]
    trial, found, surest = _Trial(tone), None, _SUSPECT
    for depth, bits in beams.turning.items():
        stage = beams.network.stages[depth]
        behind = gather(fields, stage.devices)
        for bit in range(bits if bits > 1 else 0):  # with its one bit stuck, a device looks dead
            turn = np.angle(stage.at_carrier[:, 1 << bit] * stage.at_carrier[:, 0].conj())
            turn = turn[stage.table_of]
            # Against the mean of both levels, a stuck bit undoes half the turn either way.
            sign = np.where(codes[depth] >> bit & 1, -1, 1)
            sureness = trial.sureness(1j * behind * sign * np.sign(turn))
            sureness[np.abs(turn) < _LEAST_TURN] = 0
            device = int(sureness.argmax())
            if sureness[device] > surest:
                surest = sureness[device]
                share = np.sin(turn[device] / 2) ** 2 / stage.devices
                found = StuckBit(depth, device, bit, float(share))
    return found


class _Trial:
    """Fits one more unknown to a fit's misses, while all the others follow it."""

    def __init__(self, tone: Tone) -> None:
        model, fit = tone.model, tone.fit
        weights = fit.kept / np.sqrt(fit.noise.variance(power_of(fit.predicted)))
        self._model, self._cholesky = model, fit.cholesky
        self._slopes = np.vstack(list(model.slopes(fit.unknowns) * weights[:, None]))
        self._misses = model.parts((tone.readings - fit.predicted) * weights).ravel()
        known = len(model.parts(weights)) * int(fit.kept.sum())
        self._freedom = max(known - 2 * model.terms.shape[1], 1)
        # An amplitude follows only that part of a change which lies along the field.
        along = 1 if model.coherent else np.exp(-1j * np.angle(model.field(fit.unknowns)))
        self._seen = weights * along

    def sureness(self, changes: Complexes) -> Floats:
        """[trial] how much of changes[reading, trial] the fields have, in standard errors."""
        from scipy.linalg import solve_triangular

        columns = np.vstack(list(self._model.parts(changes * self._seen[:, None])))
        followed = solve_triangular(self._cholesky, self._slopes.T @ columns, lower=True)
        whole = (columns**2).sum(axis=0)
        own = np.maximum(whole - (followed**2).sum(axis=0), 0.1 * whole) + 1e-300
        amount = self._misses @ columns / own
        total = self._misses @ self._misses
        left = np.maximum(total - amount**2 * own, 0.01 * total) / self._freedom
        return np.asarray(amount * np.sqrt(own / (left + 1e-300)))

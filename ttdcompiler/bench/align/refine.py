"""From a first guess to the likeliest board, with its uncertainty.

Each round takes damped Gauss-Newton steps on the readings' misses, weighted by the noise, with a
Gaussian prior on every unknown. Then it learns three things from what is left: the noise, which
readings are wild, and how wide the priors on the feeds and the drift should be (MacKay's evidence
rule). So a board that is near its drawing is pulled toward it, and a scrambled one is not.

The steps solve the normal equations by Cholesky, whose factor the uncertainty needs anyway.
scipy's `least_squares` would take an SVD at each step, which is many times slower here.
"""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Progress, no_progress, power_of
from ttdcompiler.bench.align.guess import QUIET_FLOOR
from ttdcompiler.bench.align.model import Model, Unknowns
from ttdcompiler.bench.align.noise import Noise, learn_noise, surprise, tame

_MOST_ROUNDS, _MOST_STEPS = 8, 12
_SETTLED = 0.5  # a step that gains less chi-square than this ends a round
_STEADY = 1.25  # rounds end when the noise and the feeds' prior move by less than this factor

# The priors' standard deviations, for readings and feeds of about unit size.
_UNKNOWN = 10.0
_CELL_PHASE = 2.0
_FIRST_CELL_LOSS, _LEAST_CELL_LOSS = 0.1, 0.002  # nepers
_FLOOR = 2.0
_FIRST_DRIFT, _LEAST_DRIFT = 0.1 + 0.3j, 0.003  # over the whole run
_LEAST_SPREAD = 0.03  # of the feeds, against their size


@dataclass(frozen=True, eq=False)
class Fit:
    unknowns: Unknowns
    noise: Noise
    kept: Bools  # [reading] false for a wild one
    misses: Complexes  # [reading] in standard deviations
    predicted: Complexes  # [reading]
    cholesky: Floats  # lower factor of the packed unknowns' inverse covariance
    surprise: float  # minus the log-evidence: of two accounts, the lower is the likelier

    def variance_of(self, slopes: Floats) -> Floats:
        """[reading]: of one part of a prediction with these `Model.slopes`."""
        return _variance_of(slopes, self.cholesky)

    def errors(self, count: int) -> Unknowns:
        """Draws, on a last axis, of how far the true board may lie from the fitted one."""
        from scipy.linalg import solve_triangular

        normal = np.random.default_rng(0).standard_normal((len(self.cholesky), count))
        return self.unknowns.unpacked(solve_triangular(self.cholesky, normal, lower=True, trans=1))


@dataclass(frozen=True)
class _Prior:
    spread: float  # of each part of a feed
    cell_loss: float  # the compiler seeks out cells that seem to gain, so noise here costs twice
    drift: complex  # of the gain's logarithm in one span of time: nepers, and radians

    def widths(self, like: Unknowns) -> Floats:
        both = 1 + 1j
        return Unknowns(
            shared_feed=np.full(1, _UNKNOWN * both),
            own_feeds=np.full(len(like.own_feeds), self.spread * both),
            cells=np.full(len(like.cells), self.cell_loss + 1j * _CELL_PHASE),
            direct=np.full(len(like.direct), _UNKNOWN * both),
            drift=np.full(len(like.drift), self.drift),
            steps=np.full(len(like.steps), _UNKNOWN * both),
            tilts=np.ones(len(like.tilts)),
            floor=np.full(1, _FLOOR),
        ).packed()

    def learnt(self, unknowns: Unknowns, variances: Floats) -> "_Prior":
        """Each width becomes the rms of its unknowns, over as many as the readings settle."""
        settled = unknowns.unpacked(1 - variances / self.widths(unknowns) ** 2)
        least_drift = _LEAST_DRIFT / np.sqrt(len(unknowns.drift))

        def width(squares: Floats, shares: Floats, least: float) -> float:
            return max(float(np.sqrt(squares.sum() / max(shares.sum(), 0.3))), least)

        feeds = settled.own_feeds.real + settled.own_feeds.imag
        return _Prior(
            width(power_of(unknowns.own_feeds), feeds, _LEAST_SPREAD * _rms(unknowns.feeds)),
            width(unknowns.cells.real**2, settled.cells.real, _LEAST_CELL_LOSS),
            width(unknowns.drift.real**2, settled.drift.real, least_drift)
            + 1j * width(unknowns.drift.imag**2, settled.drift.imag, least_drift),
        )


def refine(
    model: Model, readings: Complexes, guess: Unknowns, progress: Progress = no_progress
) -> Fit:
    """Readings and terms are of about unit size."""
    from scipy.linalg import lapack

    parts, unknowns = len(model.parts(readings)), guess
    spread = max(_rms(guess.own_feeds), 0.3 * _rms(guess.feeds))
    prior = _Prior(spread, _FIRST_CELL_LOSS, _FIRST_DRIFT / np.sqrt(model.drift_spans))
    predicted = model.predict(guess)
    squares, power = power_of(readings - predicted) / parts, power_of(predicted)
    kept = tame(squares, 1 + power, parts)
    noise = learn_noise(squares[kept], power[kept])
    for done in range(_MOST_ROUNDS):
        variance, widths = noise.variance(power), prior.widths(guess)
        problem = _Problem(model, readings, kept / np.sqrt(variance), widths)
        unknowns, slopes, cholesky = problem.descend(unknowns, progress)
        predicted = model.predict(unknowns)
        squares, power = power_of(readings - predicted) / parts, power_of(predicted)
        fit = Fit(
            unknowns=unknowns,
            noise=noise,
            kept=kept,
            misses=(readings - predicted) / np.sqrt(variance),
            predicted=predicted,
            cholesky=cholesky,
            surprise=surprise(squares, variance, kept, parts)
            + float(np.sum(problem.strays(unknowns) ** 2) / 2)
            + float(np.log(widths * cholesky.diagonal()).sum()),
        )
        # A fit leans toward the readings that it used, and errs on its own about the others.
        leverage = _variance_of(slopes, cholesky) / variance
        squares /= np.where(kept, np.maximum(1 - leverage, 0.02), 1 + leverage)
        kept = tame(squares, variance, parts)
        noise = learn_noise(squares[kept], power[kept])
        inverse, _ = lapack.dtrtri(cholesky, lower=True)
        earlier, prior = prior, prior.learnt(unknowns, (inverse**2).sum(axis=0))
        noisier = np.sqrt(noise.variance(power).sum() / variance.sum())
        moves = (prior.spread / earlier.spread, noisier)
        if done and (kept == fit.kept).all() and np.abs(np.log(moves)).max() < np.log(_STEADY):
            break
    return fit


@dataclass(frozen=True, eq=False)
class _Problem:
    """Weighted least squares with a prior."""

    model: Model
    readings: Complexes
    weights: Floats  # [reading]
    widths: Floats  # [packed unknown]

    def misses(self, unknowns: Unknowns) -> Floats:
        misses = (self.readings - self.model.predict(unknowns)) * self.weights
        return self.model.parts(misses).ravel()

    def strays(self, unknowns: Unknowns) -> Floats:
        """How many widths each unknown lies from the middle of its prior."""
        centred = unknowns._replace(floor=unknowns.floor - QUIET_FLOOR)
        return np.asarray(centred.packed() / self.widths)

    def cost(self, unknowns: Unknowns) -> float:
        with np.errstate(over="ignore", invalid="ignore"):  # a bold step is simply refused
            return float(np.sum(self.misses(unknowns) ** 2) + np.sum(self.strays(unknowns) ** 2))

    def descend(self, unknowns: Unknowns, progress: Progress) -> tuple[Unknowns, Floats, Floats]:
        """The best unknowns, and the slopes and the Cholesky factor next to them."""
        from scipy.linalg import cho_solve, cholesky

        cost = self.cost(unknowns)
        for done in range(_MOST_STEPS):
            progress("fitting", done, _MOST_STEPS)
            slopes = self.model.slopes(unknowns)
            weighted = (slopes * self.weights[:, None]).reshape(-1, len(self.widths))
            curvature = weighted.T @ weighted
            diagonal = curvature.diagonal() * (1 + 1e-10) + self.widths**-2
            np.fill_diagonal(curvature, diagonal)
            factor = cholesky(curvature, lower=True, check_finite=False)
            downhill = weighted.T @ self.misses(unknowns) - self.strays(unknowns) / self.widths
            step, before = cho_solve((factor, True), downhill, check_finite=False), cost
            for length in 0.5 ** np.arange(10):
                trial = unknowns.unpacked(unknowns.packed() + length * step)
                if (trial_cost := self.cost(trial)) < cost:
                    unknowns, cost = trial, trial_cost
                    break
            if before - cost < _SETTLED:
                break
        return unknowns, slopes, factor


def _variance_of(slopes: Floats, cholesky: Floats) -> Floats:
    from scipy.linalg import solve_triangular

    rows = slopes.reshape(-1, len(cholesky))
    whitened = solve_triangular(cholesky, rows.T, lower=True, check_finite=False)
    return np.asarray((whitened**2).sum(axis=0).reshape(slopes.shape[:2]).mean(axis=0))


def _rms(values: Complexes) -> float:
    return max(float(np.sqrt(power_of(values).mean())), 1e-9)

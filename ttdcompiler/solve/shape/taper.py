"""Gain codes for a taper, and the steering of what is left.

The gain stages are settled first and held, with whatever phase they add. The weights' own phases
become one more fixed stage. What remains is a plain beam, for any of the plain methods.
"""

from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints
from ttdcompiler.solve.network import Codes, Network, with_held
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import grouped, spread

# An antenna this far below the typical one is left weak: evening it out would cost the whole beam.
_WEAK = 10 ** (-12 / 20)
_EVEN = 1.005  # states whose amplitudes differ by less need no trimming


class Taper:
    """`rest` is the network to steer plainly; `complete` adds the gain codes to its codes."""

    def __init__(self, network: Network, amplitudes: Floats | None, phasors: Complexes) -> None:
        self.network = replace(network, fixed=(*network.fixed, _turning(network, phasors.conj())))
        self.amplitudes = amplitudes
        self.settled: dict[int, Ints] = {}
        if amplitudes is not None:
            passed = _typically_passed(network)[None]
            self.settled = {d: c[0] for d, c in gain_codes(network, amplitudes, passed).items()}
        self.rest = self.network.holding(self.settled)

    def complete(self, codes: Codes, advance: Floats) -> Codes:
        """The codes of every stage, from those of `rest`. `advance` has a row for each beam."""
        codes = with_held(codes, self.settled, len(advance))
        if self.amplitudes is None or all(_evenly_lossy(stage) for stage in self.rest.stages):
            return codes
        # The delay and phase states that each beam took have losses of their own.
        trimmed = list(codes)
        passed = np.abs(at_carrier(self.network, codes, without="gain"))
        for depth, chosen in gain_codes(self.network, self.amplitudes, passed).items():
            trimmed[depth] = chosen
        return self._turned_back(codes, trimmed)

    def _turned_back(self, before: Codes, after: Codes) -> Codes:
        """Let each antenna's shifter take back the phase that its new gain state added."""
        network = self.network
        old, new = (at_carrier(network, codes) for codes in (before, after))
        lead = np.angle(new * old.conj()) / (2 * np.pi)
        for depth, stage in enumerate(network.stages):
            if stage.kind == "phase" and stage.devices == network.antennas:
                nearest = stage.nearest(stage.pick(stage.lag, after[depth]) + lead)
                after[depth] = np.where(np.abs(lead) > 1e-9, nearest, after[depth])
                break
        return after


def gain_codes(network: Network, amplitudes: Floats, passed: Floats) -> dict[int, Ints]:
    """For each gain stage, [beam, device] codes that give the amplitudes at the highest level.

    `passed[beam, antenna]` is the amplitude that the other stages let through.
    """
    depths = [depth for depth, stage in enumerate(network.stages) if stage.kind == "gain"]
    reach = passed * _passed_at_full_gain(network)
    live = ~network.dead & (amplitudes > 0)
    typical = np.median(reach[:, live], axis=1, keepdims=True) if live.any() else np.inf
    sound = live & (reach > 0) & (reach >= _WEAK * typical)
    headroom = np.divide(reach, amplitudes, out=np.full(reach.shape, np.inf), where=sound)
    level = np.nan_to_num(headroom.min(axis=1, keepdims=True), posinf=1.0)
    # Each antenna's share of its full gain. The stages take it off from the top of the tree down.
    share = np.divide(
        level * amplitudes, reach, out=np.zeros(reach.shape), where=live & (reach > 0)
    )
    codes = {}
    for depth in depths:
        stage, last = network.stages[depth], depth == depths[-1]
        members, strongest = grouped(share, stage.devices), _strongest(stage)
        heard = np.maximum(np.count_nonzero(members, axis=-1), 1)
        wanted = strongest * (members.sum(axis=-1) / heard if last else members.max(axis=-1))
        codes[depth] = _nearest_gain(stage, wanted, never_below=not last)
        taken = np.abs(stage.pick(stage.at_carrier, codes[depth])) / np.maximum(strongest, 1e-30)
        share = share / np.maximum(spread(taken, network.antennas), 1e-30)
    return codes


def _passed_at_full_gain(network: Network) -> Floats:
    """[antenna] the amplitude that the gain stages pass in their strongest states."""
    gains = (_strongest(stage) for stage in network.stages if stage.kind == "gain")
    return np.asarray(np.prod([spread(gain, network.antennas) for gain in gains], axis=0))


def at_carrier(network: Network, codes: Codes, without: str | None = None) -> Complexes:
    """[beam, antenna] the weights at the carrier, leaving out the stages of one kind."""
    weights = np.repeat(network.fixed_response(np.array([network.carrier])), len(codes[0]), axis=0)
    for stage, chosen in zip(network.stages, codes, strict=True):
        if stage.kind != without:
            weights *= spread(stage.pick(stage.at_carrier, chosen), network.antennas)
    return weights


def _strongest(stage: Stage) -> Floats:
    return np.asarray(stage.ladder.values[stage.table_of, -1])


def _nearest_gain(stage: Stage, wanted: Floats, *, never_below: bool) -> Ints:
    """The state that is nearest in dB. For 0 that is the weakest."""
    near = stage.ladder.around(stage.nearest(wanted), stage.table_of, 3, 1)
    offered = np.abs(stage.at_carrier[stage.table_of[:, None], near])
    miss = np.log(np.maximum(offered, 1e-30) / np.maximum(wanted, 1e-30)[..., None])
    cost = np.abs(miss) + (100 * (miss < -1e-9) if never_below else 0)
    return np.take_along_axis(near, cost.argmin(axis=-1)[..., None], axis=-1)[..., 0]


def _typically_passed(network: Network) -> Floats:
    """[antenna] the amplitude that all but the gain stages pass, averaged over their states."""
    passed = np.abs(network.fixed_response(np.array([network.carrier]))[0])
    for stage in network.stages:
        if stage.kind != "gain":
            mean = np.average(np.abs(stage.at_carrier), axis=1, weights=stage.usable)
            passed = passed * spread(mean[stage.table_of], network.antennas)
    return np.asarray(passed)


def _evenly_lossy(stage: Stage) -> bool:
    size = np.abs(stage.at_carrier)
    weakest = np.where(stage.usable, size, np.inf).min(axis=1)
    return bool((np.where(stage.usable, size, 0).max(axis=1) <= _EVEN * weakest).all())


def _turning(network: Network, phasors: Complexes) -> Stage:
    """A stage of one state that multiplies each antenna's signal by its phasor."""
    return Stage(
        kind="phase",
        table_of=np.arange(len(phasors)),
        at_carrier=phasors[:, None],
        delay=np.zeros((len(phasors), 1)),
        usable=np.ones((len(phasors), 1), bool),
        carrier=network.carrier,
        frequencies=network.frequencies,
    )

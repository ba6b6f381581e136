"""Masks: the search beside floating-point designs that are rounded, and its speed.

Every design is judged by the plain sum below, on 41 frequencies and every 0.1 degree. The rounded
ones keep the nearest delays, and take the best of 32 common phases. Times are CPU seconds.
"""

import time
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import ttdcompiler

C = 299_792_458.0
COMMON_PHASES = 32


@dataclass
class Case:
    """A line of antennas. Pairs share a TTD of 8 bits and 4 ps, if there is gain control."""

    antennas: int
    spacing: float
    carrier: float
    bandwidth: float
    angle: float
    phase_bits: int
    nulls: list  # of (angle, width, depth in dB)
    sidelobes: float | None = None
    mainlobe: float | None = None
    gain_bits: int = 0
    gain_step: float = 0.0

    def design(self):
        shifter = {"name": "shifter", "kind": "phase", "bits": self.phase_bits}
        layers = [shifter | {"fanout": self.antennas}]
        if self.gain_bits:
            ttd = {"name": "ttd", "kind": "delay", "bits": 8, "step": "4 ps"}
            attenuator = {"name": "attenuator", "kind": "gain", "bits": self.gain_bits}
            layers = [
                ttd | {"fanout": self.antennas // 2},
                shifter | {"fanout": 2},
                attenuator | {"fanout": 1, "step": f"{self.gain_step} dB"},
            ]
        mask = {"sidelobes": self.sidelobes, "mainlobe": self.mainlobe} if self.sidelobes else {}
        return {
            "board": {"array": {"spacing": f"{self.spacing} m"}, "layer": layers},
            "band": {"carrier": f"{self.carrier} Hz", "bandwidth": f"{self.bandwidth} Hz"},
            "beam": {"angle": self.angle} | mask,
            "null": [dict(zip(("angle", "width", "depth"), n, strict=True)) for n in self.nulls],
        }

    @cached_property
    def x(self):
        return (np.arange(self.antennas) - (self.antennas - 1) / 2) * self.spacing

    @cached_property
    def nearest_delays(self):
        if not self.gain_bits:
            return np.zeros(self.antennas)
        pairs = (self.x * np.sin(np.radians(self.angle)) / C).reshape(-1, 2).mean(axis=1)
        return np.rint(pairs / 4e-12).repeat(2) * 4e-12

    def zones(self, step):
        """Angles at most `step` degrees apart, and the limit in dB at each."""
        spans = [(at - width / 2, at + width / 2, depth) for at, width, depth in self.nulls]
        if self.sidelobes:
            half = self.mainlobe / 2
            spans += [(-90, self.angle - half, self.sidelobes)]
            spans += [(self.angle + half, 90, self.sidelobes)]
        angles = [np.linspace(a, b, int(np.ceil((b - a) / step)) + 1) for a, b, _ in spans]
        limits = [np.full(len(some), span[2]) for some, span in zip(angles, spans, strict=True)]
        return np.concatenate(angles), np.concatenate(limits)

    def steering(self, angles, frequencies, delays):
        """[frequency, angle, antenna]: times the weights, these add up to field / N."""
        band = self.carrier + self.bandwidth * np.linspace(-0.5, 0.5, frequencies)
        seconds = np.outer(np.sin(np.radians(angles)), self.x) / C - delays
        return np.exp(2j * np.pi * band[:, None, None] * seconds) / self.antennas

    def judge(self, weights, delays):
        """The mask's margin and the gain, in dB, for each of weights[design, antenna]."""
        angles, limits = self.zones(0.1)
        target = np.abs(self.steering([self.angle], 401, delays)[:, 0] @ weights.T) ** 2
        gain = 10 * np.log10(np.trapezoid(target, dx=1 / 400, axis=0))
        levels = 20 * np.log10(np.abs(self.steering(angles, 41, delays) @ weights.T).max(axis=0))
        return (limits[:, None] - levels + gain).min(axis=0), gain

    def weights_of(self, phase_codes, gain_codes):
        lag = np.exp(-2j * np.pi * phase_codes / 2**self.phase_bits)
        return lag * 10 ** (-gain_codes * self.gain_step / 20)

    def judge_rounded(self, weights):
        """At the common phase that leaves the best margin."""
        steps = 2**self.phase_bits
        common = np.arange(COMMON_PHASES)[:, None] / COMMON_PHASES
        phase_codes = np.rint(-np.angle(weights) / (2 * np.pi) * steps + common)
        down = -20 * np.log10(np.abs(weights) / np.abs(weights).max())
        gain_codes = np.rint(down / (self.gain_step or 1)).clip(0, 2**self.gain_bits - 1)
        margin, gain = self.judge(self.weights_of(phase_codes, gain_codes), self.nearest_delays)
        return margin.max(), gain[margin.argmax()]

    def judge_image(self, image):
        codes = {name: of_layer[0, 0] for name, of_layer in image.codes.items()}
        weights = self.weights_of(codes["shifter"], codes.get("attenuator", 0))
        delays = codes["ttd"].repeat(2) * 4e-12 if self.gain_bits else 0.0
        margin, gain = self.judge(weights[None], delays)
        return margin[0], gain[0]


CASES = {
    "fine-32": Case(32, 0.015, 10e9, 1e9, 20, 6, [(-15, 1, -55)], -30, 14, 6, 0.5),
    "coarse-32": Case(32, 0.015, 10e9, 1e9, 20, 4, [(-15, 1, -45)], -22, 14, 5, 1.0),
    "phase-64": Case(64, 0.015, 10e9, 0.2e9, 20, 4, [(-15, 1, -50), (40, 1, -50)]),
    "phase-16": Case(16, 0.005, 28e9, 0.8e9, -25, 5, [(12, 2, -45)]),
}


def convex_optimum(case, frequencies=5, step=0.25):
    """cvxpy's weights: the highest field at the target, with amplitudes of at most 1."""
    import cvxpy

    angles, limits = case.zones(step)
    target = case.steering([case.angle], 41, case.nearest_delays).mean(axis=(0, 1))
    rows = case.steering(angles, frequencies, case.nearest_delays) / 10 ** (limits[:, None] / 20)
    weights, field = cvxpy.Variable(case.antennas, complex=True), cvxpy.Variable()
    constraints = [
        cvxpy.real(target @ weights) == field,
        cvxpy.abs(weights) <= 1,
        cvxpy.abs(rows.reshape(-1, case.antennas) @ weights) <= field,
    ]
    cvxpy.Problem(cvxpy.Maximize(field), constraints).solve(solver=cvxpy.CLARABEL)
    return weights.value


def peer_designs(case):
    """phased-array-modeling's Chebyshev taper and null steering, at several settings."""
    import phased_array as peer

    k, line = 2 * np.pi * case.carrier / C, peer.ArrayGeometry(case.x, 0 * case.x)
    steered = peer.steering_vector(k, line.x, line.y, case.angle, 0)
    undelayed = np.exp(2j * np.pi * case.carrier * case.nearest_delays)
    levels = [case.sidelobes - extra for extra in (0, 2, 5)] if case.sidelobes else [None]
    for level in levels:
        taper = peer.chebyshev_taper_1d(case.antennas, level) if level else 1
        for offsets in ([0], [-0.5, 0.5], [-0.7, 0, 0.7]):
            nulls = [(at + o * width, 0) for at, width, _ in case.nulls for o in offsets]
            weights = peer.null_steering_projection(line, k, case.angle, 0, nulls, taper * steered)
            yield weights * undelayed


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def compare_masks():
    print("| case | design | margin dB | gain dB | seconds |\n|---|---|---|---|---|")
    ours = theirs = 0.0
    for name, case in CASES.items():
        image, searching = timed(ttdcompiler.compile_design, case.design())
        weights, solving = timed(convex_optimum, case)
        ours, theirs = ours + searching, theirs + solving
        unrounded = [each[0] for each in case.judge(weights[None], case.nearest_delays)]
        peer = max(map(case.judge_rounded, peer_designs(case)))
        for design, (margin, gain), seconds in (
            ("cvxpy, not rounded", unrounded, f"{solving:.2f}"),
            ("cvxpy, rounded", case.judge_rounded(weights), ""),
            ("phased-array-modeling, rounded", peer, ""),
            ("ttdcompiler", case.judge_image(image), f"{searching:.2f}"),
        ):
            print(f"| {name} | {design} | {margin:z.2f} | {gain:z.3f} | {seconds} |", flush=True)
    print(f"\nCompiling and verifying all four takes {ours / theirs:.2f} times cvxpy's time.")


def compare_codebooks():
    design = CASES["fine-32"].design() | {"beam": {"angle": "-60:60:0.1"}, "null": []}
    for method in ("best", "fast"):
        _, plain = timed(ttdcompiler.compile_design, design, method=method)
        _, tapered = timed(ttdcompiler.compile_design, design, method=method, taper="taylor -30 dB")
        print(f"1,201 tapered beams take {tapered / plain:.2f} times plain ones, with `{method}`.")


def time_a_plane():
    layers = [
        {"name": "ttd", "kind": "delay", "fanout": 64, "bits": 8, "step": "4 ps"},
        {"name": "shifter", "kind": "phase", "fanout": 4, "bits": 6},
        {"name": "attenuator", "kind": "gain", "fanout": 1, "bits": 6, "step": "0.5 dB"},
    ]
    board = {"array": {"spacing": "15 mm", "rows": 16, "tile": [2, 2]}, "layer": layers}
    image, seconds = timed(
        ttdcompiler.compile_design, board=board, carrier=10e9, bandwidth=1e9, angle=20,
        elevation=10, sidelobes=-28, mainlobe=26, null="-30:3:-50",
    )  # fmt: skip
    verdict = image.verdict
    margin = verdict.shape_figures["mask_margin_db"].min()
    print(
        f"A 16 x 16 array with -28 dB sidelobes and a -50 dB null takes {seconds:.1f} s: margin "
        f"{margin:z.2f} dB, gain {verdict.gain_db.min():.2f} "
        f"dB against {verdict.float_gain_db.min():.2f} dB in floating point."
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "This window is not suitable")  # for spectral analysis
    # Neither side is charged for its imports.
    warm_up = Case(8, 0.015, 10e9, 1e8, 0, 6, [(40, 1, -30)], gain_bits=5, gain_step=1.0)
    ttdcompiler.compile_design(warm_up.design(), taper="taylor -25 dB")
    convex_optimum(warm_up)
    compare_masks()
    compare_codebooks()
    time_a_plane()

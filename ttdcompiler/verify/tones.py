"""Whether a scene's subcarriers speak for the band between them.

A scene's rate is that of its subcarriers. A large panel with few of them can look better there
than it is: by squint, or by delays that are wrong by a multiple of 1 / spacing. So each user's own
signal by way of each panel is followed across the slice of the band that a subcarrier stands for,
with the simulated panel and the true path lengths.
"""

import math
from collections.abc import Iterator

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import Complexes, Floats, Progress, decibels, no_progress, power_of
from ttdcompiler.lower.analog import analog_matrix
from ttdcompiler.lower.channels import SceneChannel
from ttdcompiler.verify.simulation import Simulator

_WORTH_A_NOTE_DB = 0.5
_HARMLESS_TURNS = 0.1  # between two elements across a slice: that hides under 0.04 dB
_POINTS_PER_TURN = 4
_FEWEST_POINTS, _MOST_POINTS = 4, 64
_UNSERVED = 1e-3  # of the strongest user's signal


def tone_notes(simulator: Simulator, progress: Progress = no_progress) -> Iterator[str]:
    """A note, if some user's signal is clearly weaker between the subcarriers than on them."""
    if not simulator.words.scene:
        return
    excess = tone_excess_db(simulator, progress)
    user = int(excess.argmax())
    if excess[user] > _WORTH_A_NOTE_DB:
        yield (
            f"the subcarriers flatter the panels: user {user}'s signal is {excess[user]:.1f} dB "
            "weaker over the whole band than on them, and the rate counts only them; "
            "raise band.subcarriers"
        )


def tone_excess_db(simulator: Simulator, progress: Progress = no_progress) -> Floats:
    """[user]: the power of its own signal on the subcarriers, over its mean across the band."""
    job, solution, hardware = simulator.job, simulator.words.scene, simulator.load(slice(0, 1))
    assert solution
    channel, band, output = SceneChannel(job), job.band, hardware.output()
    panels = [
        _Panel(channel, number, hardware.response(panel.name))
        for number, panel in enumerate(job.board.panels)
    ]
    on_tones, across = np.zeros((2, job.users))
    if not any(len(panel.offsets) > 1 for panel in panels):
        return on_tones
    for tones, piece in zip(channel.runs, channel.pieces(), strict=True):
        frequencies, first = band.frequencies[tones], 0
        sent = analog_matrix(output.at(frequencies)[0], simulator.goal) @ solution.precoder[tones]
        if piece.direct is not None:
            direct = power_of(np.einsum("mkn,mnk->mk", piece.direct, sent)).sum(axis=0)
            on_tones, across = on_tones + direct, across + direct
        for panel, hop in zip(panels, piece.to_panels, strict=True):
            arriving = hop.times(sent).swapaxes(1, 2)
            cascade = piece.to_users[:, :, first : first + arriving.shape[2]] * arriving
            first += arriving.shape[2]
            on_tones += panel.power(cascade, frequencies, 0.0)
            for offset in panel.offsets:
                progress("looking between the subcarriers", tones.start, band.subcarriers)
                across += panel.power(cascade, frequencies, offset) / len(panel.offsets)
    progress("looking between the subcarriers", band.subcarriers, band.subcarriers)
    served = on_tones > _UNSERVED * on_tones.max()
    return decibels(np.divide(on_tones, across, out=np.ones(job.users), where=served))


class _Panel:
    def __init__(self, channel: SceneChannel, number: int, reflection: Response) -> None:
        job, self.reflection = channel.job, reflection
        self.lateness, self.offsets = np.zeros((1, 1)), np.zeros(1)
        # A file's path lengths are only an estimate, which is worth having where delays use it.
        if job.channels and not job.board.panels[number].delays:
            return
        lateness, spacing = channel.lateness(number), job.band.bandwidth / job.band.subcarriers
        turns = np.ptp(lateness + reflection.delay[0], axis=1).max() * spacing
        if turns > _HARMLESS_TURNS:
            points = min(_MOST_POINTS, _FEWEST_POINTS + math.ceil(_POINTS_PER_TURN * turns))
            self.lateness = lateness
            self.offsets = spacing * ((np.arange(points) + 0.5) / points - 0.5)

    def power(self, cascade: Complexes, frequencies: Floats, offset: float) -> Floats:
        """[user] at `offset` Hz from each subcarrier, for cascade[subcarrier, user, element]."""
        reflection = self.reflection.at(frequencies + offset)[0].T
        moved = cascade * np.exp(-2j * np.pi * offset * self.lateness)
        return np.asarray(power_of(moved @ reflection[:, :, None]).sum(axis=(0, 2)))

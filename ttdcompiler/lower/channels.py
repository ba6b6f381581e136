"""A scene's channel, whether its geometry gives it or the user's own file does."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, batches
from ttdcompiler.lower.propagation import Propagation
from ttdcompiler.solve.pattern import strongest_direction
from ttdcompiler.solve.scene.channel import Channel, Hop
from ttdcompiler.solve.scene.lateness import lateness_from_tones
from ttdcompiler.spec.hardware.geometry import element_positions
from ttdcompiler.spec.job import Job

_PIECE = 1 << 21  # numbers in a piece's largest array: it bounds memory, and silence


class SceneChannel:
    """Gives the channel for a run of subcarriers at a time, since all of it can fill the memory."""

    def __init__(self, job: Job) -> None:
        self.job, self._given = job, job.channels
        self._sizes = [panel.rows * panel.columns for panel in job.board.panels]

    @cached_property
    def _propagation(self) -> Propagation:
        return Propagation(self.job)

    @cached_property
    def runs(self) -> list[slice]:
        """The subcarriers of each piece."""
        board, scene, users = self.job.board, self.job.design.scene, self.job.users
        assert scene
        per_element = max(users * scene.paths_to_user, scene.paths_to_panel, board.rf_chains)
        per_antenna = max(
            len(self._sizes) * scene.paths_to_panel, users * scene.paths_direct, board.rf_chains
        )
        size = max(sum(self._sizes) * per_element, board.antennas * per_antenna, users * users)
        return list(batches(self.job.band.subcarriers, size, _PIECE))

    def pieces(self) -> Iterator[Channel]:
        """One for each of `runs`."""
        if len(self.runs) == 1:
            yield self._whole
        else:
            yield from map(self.at, self.runs)

    @cached_property
    def _whole(self) -> Channel:
        return self.at(slice(None))

    def at(self, tones: slice) -> Channel:
        if not self._given:
            return self._propagation.channel(self.job.band.frequencies[tones])
        given, sizes = self._given, list(enumerate(self._sizes))
        hops = tuple(Hop(given.to_panel[panel, tones, :size], None) for panel, size in sizes)
        to_users = [given.to_user[panel, tones, :, :size] for panel, size in sizes]
        direct = None if given.direct is None else given.direct[tones]
        return Channel(hops, np.concatenate(to_users, axis=2), direct)

    @property
    def directly_reached(self) -> list[int]:
        """The users who have a direct path."""
        if not self._given:
            return [user for user, rays in enumerate(self._propagation.direct) if rays.gains[0]]
        if self._given.direct is None:
            return []
        return [user for user in range(self.job.users) if self._given.direct[:, user].any()]

    def towards_panel(self, panel: int) -> Floats:
        """The unit vector along which the strongest path to a panel leaves the array."""
        if not self._given:
            return np.asarray(self._propagation.panels[panel].departures[0])
        to_panel = self._given.to_panel[panel, self.job.band.subcarriers // 2]
        return self._peak(np.linalg.svd(to_panel, full_matrices=False)[2][0])

    def towards_user(self, user: int) -> Floats:
        """The same for a user's direct path."""
        if not self._given:
            return np.asarray(self._propagation.direct[user].towards[0])
        assert self._given.direct is not None
        return self._peak(self._given.direct[self.job.band.subcarriers // 2, user])

    def lateness(self, panel: int) -> Floats:
        """[user, element] seconds by which the path through each element is late.

        Only the differences within a panel mean anything. A file's are estimated from its tones.
        """
        if given := self._given:
            size, grid = self._sizes[panel], self.job.board.panels[panel]
            return lateness_from_tones(
                given.to_panel[panel, :, :size],
                given.to_user[panel, :, :, :size],
                self.job.band.frequencies,
                (grid.rows, grid.columns),
            )
        rays = self._propagation.panels[panel]
        outward = np.array([to_user.towards[0] for to_user in rays.to_users])
        nearer = (rays.from_station.towards[0] + outward) @ rays.elements.T
        return np.asarray(-nearer / SPEED_OF_LIGHT)

    def _peak(self, departure: Complexes) -> Floats:
        band = self.job.band
        positions = element_positions(self.job.board, band.carrier)
        frequency = band.frequencies[band.subcarriers // 2]
        return strongest_direction(departure.conj(), positions, frequency)

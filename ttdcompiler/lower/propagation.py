"""A placed scene as plane waves between centres (eqs. 2-6).

Each hop is a bundle of rays: the line of sight, then Rayleigh paths that arrive later. The rays
are drawn once, and give the channel at any frequencies. Path gains are from one element to one
element. Stored images hold only the seed, so the order of the draws must never change: the users'
places; for each panel its hop from the station, then its hop to each user; last the direct paths.
"""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats
from ttdcompiler.solve.pattern import directions
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.scene.channel import Channel, Hop
from ttdcompiler.spec.designs.scene import PlacedPanel, User, Vector
from ttdcompiler.spec.hardware.board import Panel
from ttdcompiler.spec.hardware.geometry import element_positions, panel_positions
from ttdcompiler.spec.job import Job


@dataclass(frozen=True, eq=False)
class Rays:
    """One hop's paths, seen from the array at one of its ends."""

    gains: Complexes  # [path]
    seconds: Floats  # [path] from centre to centre
    towards: Floats  # [path, xyz] unit vectors in the array's own axes

    def by_path(self, positions: Floats, frequencies: Floats) -> Complexes:
        """[frequency, path, element]"""
        response = _steering(self.towards, positions, frequencies)
        response *= (self.gains * phasors(frequencies, -self.seconds))[:, :, None]
        return response

    def summed(self, positions: Floats, frequencies: Floats) -> Complexes:
        """[frequency, element]"""
        return np.asarray(self.by_path(positions, frequencies).sum(axis=1))


@dataclass(frozen=True, eq=False)
class PanelRays:
    elements: Floats  # [element, xyz]
    from_station: Rays
    departures: Floats  # [path, xyz]: where those rays leave the station, in its axes
    to_users: list[Rays]


class _PlacedUser(NamedTuple):
    position: Floats
    table: User


class Propagation:
    def __init__(self, job: Job) -> None:
        assert job.design.scene and job.design.scene.base_station
        self._scene, self._station = job.design.scene, job.design.scene.base_station
        self._carrier = job.band.carrier
        # Python promises that a seed gives the same `random()` for ever; numpy does not.
        self._draw = random.Random(self._scene.seed).random
        x, y = _upright(self._station.axis, self._station.up)
        self._station_axes = np.array([x, y, np.cross(x, y)])
        self._antennas = element_positions(job.board, self._carrier)
        self._users = [
            _PlacedUser(self._on_disc(user.position, user.radius), user)
            for user in self._scene.users
            for _ in range(user.count)
        ]
        pairs = zip(self._scene.panels, job.board.panels, strict=True)
        placed = {place.name or panel.name: place for place, panel in pairs}
        self.panels = [self._panel_rays(panel, placed[panel.name]) for panel in job.board.panels]
        self.direct = [
            self._direct_rays(user) for user in self._users if self._scene.has_direct_path
        ]

    def channel(self, frequencies: Floats) -> Channel:
        hops, to_users = [], []
        for panel in self.panels:
            arrival = panel.from_station.by_path(panel.elements, frequencies)
            departure = _steering(panel.departures, self._antennas, frequencies)
            hops.append(Hop(arrival.swapaxes(1, 2), departure))
            to_users.append(_to_each(panel.to_users, panel.elements, frequencies))
        direct = _to_each(self.direct, self._antennas, frequencies) if self.direct else None
        return Channel(tuple(hops), np.concatenate(to_users, axis=2), direct)

    def _on_disc(self, centre: Vector, radius: float) -> Floats:
        distance, bearing = radius * math.sqrt(self._draw()), 2 * math.pi * self._draw()
        return np.add(centre, [distance * math.cos(bearing), distance * math.sin(bearing), 0])

    def _panel_rays(self, panel: Panel, placed: PlacedPanel) -> PanelRays:
        scene, station = self._scene, self._station
        z, y = _upright(placed.normal, placed.up)
        axes = np.array([np.cross(y, z), y, z])
        offset = np.subtract(placed.position, station.position)
        stated = placed.gain_to_panel, scene.gain_to_panel
        gain_db = self._gain_db(offset, stated, station.gain + placed.gain)
        from_station = self._rays(axes @ -offset, gain_db, scene.paths_to_panel)
        departures = self._directions(self._station_axes @ offset, scene.paths_to_panel)
        to_users = []
        for user in self._users:
            offset = user.position - placed.position
            stated = placed.gain_to_user, scene.gain_to_user
            gain_db = self._gain_db(offset, stated, placed.gain + user.table.gain)
            to_users.append(self._rays(axes @ offset, gain_db, scene.paths_to_user))
        return PanelRays(panel_positions(panel, self._carrier), from_station, departures, to_users)

    def _direct_rays(self, user: _PlacedUser) -> Rays:
        """A blocked user's rays are drawn too, so that blocking one changes no other's."""
        scene, station = self._scene, self._station
        if not scene.reaches_directly(user.table):
            return self._rays(np.array([0.0, 0.0, 1.0]), -math.inf, scene.paths_direct)
        offset = user.position - station.position
        stated = user.table.gain_direct, scene.gain_direct
        gain_db = self._gain_db(offset, stated, station.gain + user.table.gain)
        return self._rays(self._station_axes @ offset, gain_db, scene.paths_direct)

    def _gain_db(self, offset: Floats, stated: tuple[float | None, ...], elements: float) -> float:
        """The first gain that is stated, or else that of free space with the elements' gains."""
        wavelengths = float(np.linalg.norm(offset)) * self._carrier / SPEED_OF_LIGHT
        free_space = elements - 20 * math.log10(4 * math.pi * wavelengths)
        return next((gain for gain in stated if gain is not None), free_space)

    def _rays(self, offset: Floats, gain_db: float, paths: int) -> Rays:
        gains, delays = [1 + 0j], [0.0]
        for _ in range(paths - 1):
            power = -math.log(1 - self._draw()) * 10 ** (self._scene.scatter_gain / 10)
            gains.append(math.sqrt(power) * np.exp(2j * np.pi * self._draw()))
            delays.append(self._scene.delay_spread * self._draw())
        seconds = np.linalg.norm(offset) / SPEED_OF_LIGHT + np.array(delays)
        return Rays(
            10 ** (gain_db / 20) * np.array(gains), seconds, self._directions(offset, paths)
        )

    def _directions(self, line_of_sight: Floats, paths: int) -> Floats:
        """[path, xyz]. Scattered paths come from anywhere in front."""
        draws = np.array([self._draw() for _ in range(2 * (paths - 1))])
        scattered = directions(180 * draws[0::2] - 90, np.degrees(np.arcsin(2 * draws[1::2] - 1)))
        return np.vstack([_unit(line_of_sight), scattered])


def _steering(towards: Floats, positions: Floats, frequencies: Floats) -> Complexes:
    return phasors(frequencies, towards @ positions.T / SPEED_OF_LIGHT)


def _to_each(users: list[Rays], positions: Floats, frequencies: Floats) -> Complexes:
    """[frequency, user, element]"""
    return np.stack([rays.summed(positions, frequencies) for rays in users], axis=1)


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))


def _upright(fixed: Vector, up: Vector) -> tuple[Floats, Floats]:
    """`fixed`, and the direction nearest `up` that is square to it (or y, where none is)."""
    first = _unit(np.array(fixed))
    rests = (np.array(wish) - first * (first @ wish) for wish in (up, (0, 1, 0), (0, 0, 1)))
    return first, _unit(next(rest for rest in rests if np.linalg.norm(rest) > 1e-9))

"""A scene as channel arrays (eqs. 2-6), and the direction of each RF chain."""

import math
import random
from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.solve.pattern import angles_of, directions, strongest_direction
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.scene.channel import Channel, Hop
from ttdcompiler.spec.designs.design import Beams
from ttdcompiler.spec.designs.scene import BaseStation, PlacedPanel, Scene, Vector
from ttdcompiler.spec.hardware.geometry import element_positions, panel_positions
from ttdcompiler.spec.job import Job


def channel_of(job: Job) -> Channel:
    sizes = [panel.rows * panel.columns for panel in job.board.panels]
    if given := job.channels:
        hops = (Hop(hop[:, :size], None) for hop, size in zip(given.to_panel, sizes, strict=True))
        to_users = [hop[..., :size] for hop, size in zip(given.to_user, sizes, strict=True)]
        return Channel(tuple(hops), np.concatenate(to_users, axis=2))
    return _Propagation(job).channel()


def aim_chains(job: Job) -> Job:
    """The job with chain c pointed at panel c, unless the design says where."""
    if not job.design.scene or job.design.beam.count:
        return job
    positions = element_positions(job.board, job.band.carrier)
    if job.channels:
        towards = np.array([_strongest(g, positions, job) for g in job.channels.to_panel])
    else:
        station = _station(job)
        offsets = np.array([panel.position for panel in _placed_panels(job)]) - station.position
        towards = _unit(offsets @ _station_axes(station).T)
    if not np.ptp(positions[:, 1:], axis=0).any():  # a line sees only the angle from its axis
        towards[:, 1], towards[:, 2] = 0, np.sqrt(np.maximum(0, 1 - towards[:, 0] ** 2))
    elif not np.ptp(positions[:, 2]):  # a plane cannot tell its back from its front
        towards[:, 2] = np.abs(towards[:, 2])
    elif (towards[:, 2] < 0).any():
        raise InputError("scene.base_station: a panel lies behind the array; turn its `axis`")
    angle, elevation = angles_of(towards[np.arange(job.board.rf_chains) % len(towards)])
    beam = Beams(chain_angles=(angle.tolist(),), chain_elevations=(elevation.tolist(),))
    return replace(job, design=job.design.model_copy(update={"beam": beam}))


def _strongest(to_panel: Complexes, positions: Floats, job: Job) -> Floats:
    """The direction in which a user's own G leaves the array."""
    middle = len(to_panel) // 2
    departure = np.linalg.svd(to_panel[middle], full_matrices=False)[2][0].conj()
    return strongest_direction(departure, positions, job.band.frequencies[middle])


def _scene(job: Job) -> Scene:
    assert job.design.scene
    return job.design.scene


def _station(job: Job) -> BaseStation:
    station = _scene(job).base_station
    assert station
    return station


def _placed_panels(job: Job) -> list[PlacedPanel]:
    """In the board's order."""
    pairs = zip(_scene(job).panels, job.board.panels, strict=True)
    by_name = {placed.name or panel.name: placed for placed, panel in pairs}
    return [by_name[panel.name] for panel in job.board.panels]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _upright(fixed: Vector, up: Vector) -> tuple[Floats, Floats]:
    """`fixed`, and the direction nearest `up` that is square to it (or y, where none is)."""
    first = _unit(np.array(fixed))
    rests = (np.array(wish) - first * (first @ wish) for wish in (up, (0, 1, 0), (0, 0, 1)))
    return first, _unit(next(rest for rest in rests if np.linalg.norm(rest) > 1e-9))


def _station_axes(station: BaseStation) -> Floats:
    x, y = _upright(station.axis, station.up)
    return np.array([x, y, np.cross(x, y)])


def _panel_axes(panel: PlacedPanel) -> Floats:
    z, y = _upright(panel.normal, panel.up)
    return np.array([np.cross(y, z), y, z])


class _Propagation:
    """Plane waves between centres. Path gains are from one element to one element."""

    def __init__(self, job: Job) -> None:
        self.job, self.scene, self.band = job, _scene(job), job.band
        # Python promises that a seed gives the same `random()` for ever; numpy does not.
        self.draw = random.Random(self.scene.seed).random

    def channel(self) -> Channel:
        scene, station = self.scene, _station(self.job)
        users = [
            (self._on_disc(user.position, user.radius), user.gain)
            for user in scene.users
            for _ in range(user.count)
        ]
        antennas = element_positions(self.job.board, self.band.carrier)
        hops, to_users = [], []
        for panel, placed in zip(self.job.board.panels, _placed_panels(self.job), strict=True):
            elements, axes = panel_positions(panel, self.band.carrier), _panel_axes(placed)
            offset, paths = np.subtract(placed.position, station.position), scene.paths_to_panel
            stated = (placed.gain_to_panel, scene.gain_to_panel)
            gains = self._gains(offset, paths, stated, station.gain + placed.gain)
            arrival = self._response(elements, axes @ -offset, paths) * gains[:, :, None]
            departure = self._response(antennas, _station_axes(station) @ offset, paths)
            hops.append(Hop(arrival.swapaxes(1, 2), departure))
            rows = []
            for position, user_gain in users:
                offset, paths = position - placed.position, scene.paths_to_user
                stated = (placed.gain_to_user, scene.gain_to_user)
                gains = self._gains(offset, paths, stated, placed.gain + user_gain)
                response = self._response(elements, axes @ offset, paths)
                rows.append(np.einsum("ml,mli->mi", gains, response))
            to_users.append(np.stack(rows, axis=1))
        return Channel(tuple(hops), np.concatenate(to_users, axis=2))

    def _on_disc(self, centre: Vector, radius: float) -> Floats:
        distance, bearing = radius * math.sqrt(self.draw()), 2 * math.pi * self.draw()
        return np.add(centre, [distance * math.cos(bearing), distance * math.sin(bearing), 0])

    def _gains(
        self, offset: Floats, paths: int, stated: tuple[float | None, ...], element_gains: float
    ) -> Complexes:
        """[subcarrier, path]: the line of sight, then Rayleigh paths that arrive later."""
        distance = float(np.linalg.norm(offset))
        wavelength = SPEED_OF_LIGHT / self.band.carrier
        free_space = 20 * math.log10(wavelength / (4 * math.pi * distance)) + element_gains
        amplitude = 10 ** (next((g for g in stated if g is not None), free_space) / 20)
        gains, delays = [1 + 0j], [0.0]
        for _ in range(paths - 1):
            power = -math.log(1 - self.draw()) * 10 ** (self.scene.scatter_gain / 10)
            gains.append(math.sqrt(power) * np.exp(2j * np.pi * self.draw()))
            delays.append(self.scene.delay_spread * self.draw())
        seconds = distance / SPEED_OF_LIGHT + np.array(delays)
        return np.asarray(amplitude * np.array(gains) * phasors(self.band.frequencies, -seconds))

    def _response(self, positions: Floats, line_of_sight: Floats, paths: int) -> Complexes:
        """[subcarrier, path, element]. Scattered paths come from anywhere in front."""
        scattered = [
            directions(
                np.array(180 * self.draw() - 90), math.degrees(math.asin(2 * self.draw() - 1))
            )
            for _ in range(paths - 1)
        ]
        towards = np.array([_unit(line_of_sight), *scattered])
        return phasors(self.band.frequencies, towards @ positions.T / SPEED_OF_LIGHT)

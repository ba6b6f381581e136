"""One beam of an image, laid open for the user."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from ttdsim.radiation import SPEED_OF_LIGHT
from ttdsim.response import Response

from ttdcompiler.base.arrays import Complexes, Floats, Ints
from ttdcompiler.base.errors import InputError, existing
from ttdcompiler.image.words import Words
from ttdcompiler.solve.pattern import directions, far_field
from ttdcompiler.spec.values.quantities import ANGLE
from ttdcompiler.verify.simulation import Simulator


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """One beam as the simulated hardware forms it from the image's bytes.

    Attributes
    ----------
    weights : complex array [chain, subcarrier, element]
        The response from each RF chain to each element. A surface's includes the incoming wave.
    field : complex array [chain, subcarrier]
        The field at the target, divided by the number of the chain's elements.
    reflections : dict of complex arrays [subcarrier, element]
        The reflection of each panel's elements, by the panel's name.
    """

    frequencies: Floats
    positions: Floats
    weights: Complexes
    field: Complexes
    reflections: Mapping[str, Complexes]
    elements: Ints  # [chain, element that it feeds]

    def pattern(
        self, angle_deg: ArrayLike, elevation_deg: ArrayLike = 0.0, chain: int = 0
    ) -> Complexes:
        """The far field of one RF chain, divided by the number of its elements.

        The angles are in degrees, or text such as "30 deg", and are broadcast against each other.
        The result is a complex array [subcarrier, *angles].
        """
        chain = existing("chain", chain, len(self.weights), "board")
        angles, elevations = (
            _degrees("angle_deg", angle_deg),
            _degrees("elevation_deg", elevation_deg),
        )
        try:
            towards = directions(angles, elevations)
        except ValueError:
            raise InputError(
                f"elevation_deg: its shape {elevations.shape} does not fit the angles' "
                f"{angles.shape}; give one elevation, or use numpy.meshgrid"
            ) from None
        weights, fed = self.weights[chain], self.positions
        if len(self.elements[chain]) < len(fed):
            weights, fed = weights[:, self.elements[chain]], fed[self.elements[chain]]
        field = far_field(weights, fed, self.frequencies, towards.reshape(-1, 3)) / len(fed)
        return field.reshape(len(field), *towards.shape[:-1])

    def __repr__(self) -> str:
        return "<Simulation: {} chains, {} subcarriers, {} elements>".format(*self.weights.shape)


def _degrees(name: str, angles: ArrayLike) -> Floats:
    try:
        given = np.asarray(angles)
        if given.dtype.kind in "iuf":
            return given.astype(float)
        return np.reshape([ANGLE.parse(angle) for angle in given.ravel().tolist()], given.shape)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def radiated(simulator: Simulator, output: Response) -> Response:
    """What leaves each element. For a surface, that includes the wave that lights it."""
    early = np.broadcast_to(simulator.lit() / SPEED_OF_LIGHT, output.delay.shape)
    return Response(output.flat, output.delay - early, output.curves)


def simulation_of(words: Words, beam: int) -> Simulation:
    simulator, frequencies = Simulator(words), words.frequencies
    one = np.array([words.existing(beam)])
    hardware, elements = simulator.load(one), simulator.goal.elements
    output = hardware.output()
    weights = np.zeros((len(elements), len(frequencies), len(words.positions)), complex)
    for chain, own in enumerate(radiated(simulator, output).at(frequencies)[0]):
        weights[chain][:, elements[chain]] = own.T
    panels = words.job.board.panels
    return Simulation(
        frequencies,
        words.positions,
        weights,
        simulator.field(output, one, frequencies)[0],
        {panel.name: hardware.response(panel.name).at(frequencies)[0].T for panel in panels},
        elements,
    )

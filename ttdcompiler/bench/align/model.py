"""What the probe should read at one frequency, given what is unknown about the board.

The profile says what each element adds to the field in each beam: its `term`. The real board
multiplies each term by an unknown feed, and by the errors of those delay cells that the beam has
toggled from their resting code. A surface adds a direct path. The receiver scales the sum by a
gain that drifts, and that steps when the probe is moved:

    field = gain(time, place) * (sum of term * feed * cell errors + direct)

A probe is never quite where it is said to be. At the first place that cannot be told from the
feeds; each later place has a `tilt` of its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, power_of
from ttdcompiler.solve.tree import gather, spread


class Unknowns(NamedTuple):
    shared_feed: Complexes  # [1] what all feeds have in common
    own_feeds: Complexes  # [element] and what each adds to that
    cells: Complexes  # [cell] logarithm of each cell's error, layer after layer
    direct: Complexes  # [place], or empty
    drift: Complexes  # [span of time] how far the gain's logarithm moves in it
    steps: Complexes  # [later place] logarithm of the gain there
    tilts: Floats  # [later place x axis] in units of `Model.tilt`
    floor: Floats  # [1] logarithm of a power that a meter adds to every reading

    @property
    def feeds(self) -> Complexes:
        return np.asarray(self.shared_feed + self.own_feeds)

    def packed(self) -> Floats:
        """One real vector: the real parts, the imaginary parts, the tilts and the floor."""
        *complex_parts, tilts, floor = self
        joined = np.concatenate(complex_parts)
        return np.concatenate([joined.real, joined.imag, tilts, floor])

    def unpacked(self, vector: Floats) -> "Unknowns":
        """The inverse of `packed`, for unknowns of this shape. Further axes are kept."""
        *complex_parts, _, _ = self
        ends = np.cumsum([len(part) for part in complex_parts])
        real, imaginary, tilts, floor = np.split(vector, [ends[-1], 2 * ends[-1], len(vector) - 1])
        shared, own, cells, direct, drift, steps = np.split(real + 1j * imaginary, ends[:-1])
        return Unknowns(shared, own, cells, direct, drift, steps, tilts, floor)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    terms: Complexes  # [reading, element]
    coherent: bool  # whether a reading is the complex field, or only its amplitude
    place: Ints  # [reading] where the probe stood, counted from 0
    places: int
    moment: Floats  # [reading] from 0 at the start of the run to 1 at its end
    drift_spans: int
    tilt: Floats  # [element, axis] radians that a typical error of the probe's direction gives
    toggled: tuple[Bools, ...] = ()  # [reading, device, bit] for each layer whose cells are fitted
    turning_bits: tuple[int, ...] = ()  # for each such layer: low bits that every beam toggles
    has_direct_path: bool = False

    def rows(self, chosen: Bools) -> "Model":
        """The same model for some of the readings."""
        return replace(
            self,
            terms=self.terms[chosen],
            place=self.place[chosen],
            moment=self.moment[chosen],
            toggled=tuple(layer[chosen] for layer in self.toggled),
        )

    def nominal(self) -> Unknowns:
        """A board that is as its profile says."""
        later = self.places - 1
        return Unknowns(
            shared_feed=np.ones(1, complex),
            own_feeds=np.zeros(self.terms.shape[1], complex),
            cells=np.zeros(self.flat_toggles.shape[1], complex),
            direct=np.zeros(self.places if self.has_direct_path else 0, complex),
            drift=np.zeros(self.drift_spans, complex),
            steps=np.zeros(later, complex),
            tilts=np.zeros(later * self.tilt.shape[1]),
            floor=np.zeros(1),
        )

    @cached_property
    def flat_toggles(self) -> Bools:
        """[reading, cell], in the order of `Unknowns.cells`."""
        layers = (
            layer.reshape(len(layer), layer.shape[1] * layer.shape[2]) for layer in self.toggled
        )
        return np.hstack([np.zeros((len(self.terms), 0), bool), *layers])

    def by_layer(self, cells: Complexes) -> list[Complexes]:
        """Values of [cell, ...] as [device, bit, ...] for each layer."""
        layers, first = [], 0
        for layer in self.toggled:
            _, devices, bits = layer.shape
            own = cells[first : first + devices * bits]
            layers.append(own.reshape(devices, bits, *cells.shape[1:]))
            first += devices * bits
        return layers

    def seen_terms(self, unknowns: Unknowns) -> Complexes:
        """[reading, element]: the terms with the cells' errors and the tilts, but no feeds."""
        terms = self.terms
        for toggled, errors in zip(self.toggled, self.by_layer(unknowns.cells), strict=True):
            factors = np.exp(np.einsum("rdb,db->rd", toggled, errors))
            terms = terms * spread(factors, terms.shape[1])
        if len(unknowns.tilts):
            tilts = np.vstack(
                [np.zeros(self.tilt.shape[1]), unknowns.tilts.reshape(self.places - 1, -1)]
            )
            terms = terms * np.exp(1j * tilts @ self.tilt.T)[self.place]
        return terms

    def gains(self, unknowns: Unknowns) -> Complexes:
        """[reading] of the receiver."""
        return np.asarray(np.exp(self._ramps @ unknowns.drift + self._at[:, 1:] @ unknowns.steps))

    def field(self, unknowns: Unknowns) -> Complexes:
        field = self.seen_terms(unknowns) @ unknowns.feeds
        if self.has_direct_path:
            field += unknowns.direct[self.place]
        return np.asarray(field * self.gains(unknowns))

    def predict(self, unknowns: Unknowns) -> Complexes:
        """[reading]: the field, or the amplitude that a power meter would report."""
        field = self.field(unknowns)
        return field if self.coherent else np.sqrt(power_of(field) + np.exp(unknowns.floor))

    def slopes(self, unknowns: Unknowns) -> Floats:
        """[part, reading, packed unknown]: how each prediction moves with each unknown.

        An amplitude has one part, and a complex reading two: its real and imaginary ones.
        """
        field, gains = self.field(unknowns), self.gains(unknowns)[:, None]
        if not self.coherent:
            # An amplitude follows only that part of a change which lies along the field.
            amplitude = np.sqrt(power_of(field) + np.exp(unknowns.floor))
            along = field.conj() / amplitude
            field, gains = field * along, gains * along[:, None]
        terms = self.seen_terms(unknowns) * gains
        shares = terms * unknowns.feeds
        cells = [gather(shares, layer.shape[1])[:, :, None] * layer for layer in self.toggled]
        by_complex = np.hstack([
            terms.sum(axis=1, keepdims=True),
            terms,
            *(layer.reshape(len(terms), -1) for layer in cells),
            self._at[:, : len(unknowns.direct)] * gains,
            self._ramps * field[:, None],
            self._at[:, 1:] * field[:, None],
        ])  # fmt: skip
        by_tilt = 1j * self._at[:, 1:, None] * (shares @ self.tilt)[:, None, :]
        by_tilt = by_tilt.reshape(len(terms), len(unknowns.tilts))
        by_floor = np.zeros((len(terms), 1))
        if not self.coherent:
            by_floor[:, 0] = np.exp(unknowns.floor) / (2 * amplitude)
        real = np.hstack([by_complex.real, -by_complex.imag, by_tilt.real, by_floor])
        if not self.coherent:
            return real[None]
        return np.stack(
            [real, np.hstack([by_complex.imag, by_complex.real, by_tilt.imag, by_floor])]
        )

    def parts(self, values: Complexes) -> Floats:
        """Readings or their errors as [part, reading]."""
        return np.stack([values.real, values.imag]) if self.coherent else values.real[None]

    @cached_property
    def _ramps(self) -> Floats:
        """[reading, span]: how much of each span of time has passed."""
        passed = self.moment[:, None] * self.drift_spans - np.arange(self.drift_spans)
        return np.asarray(passed.clip(0, 1))

    @cached_property
    def _at(self) -> Floats:
        """[reading, place]"""
        return np.asarray(np.eye(self.places)[self.place])

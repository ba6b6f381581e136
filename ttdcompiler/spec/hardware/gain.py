"""The gain inside a beamformer chip, which a design may or may not need.

A chip such as the ADAR1000 sets phase and gain in each channel. While nobody asks for that gain,
it is a constant field at full gain, and the board has no layer for it. Once it is in use, the
board has an ordinary gain layer, NAME.gain, that shares the chips of layer NAME. The frames and
the fingerprint are the same either way, so one firmware serves both.
"""

from collections.abc import Collection, Iterable

from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.measured import Measurement


def with_gain(board: Board, names: Collection[str | None] | None = None) -> Board:
    """The board with its chips' own gain in use: all of it, or the gain layers of these names."""
    layers = tuple(
        layer.model_copy(update={"use_gain": True})
        if layer.gain and (names is None or layer.gain_name in names)
        else layer
        for layer in board.listed_layers
    )
    if layers == board.listed_layers:
        return board
    return board.model_copy(update={"listed_layers": layers})


def with_gain_as_needed(board: Board, *, shaped: bool) -> Board:
    """All gain for a shaped beam. For a plain one, only the gain that can switch off the dead."""
    if shaped:
        return with_gain(board)
    antennas = (fault.antenna for fault in board.faults if fault.antenna is not None)
    dead = {device for antenna in antennas for device in board.devices_at(antenna)}
    useful = []
    for layer in board.listed_layers if dead else ():
        behind = board.antennas_per_chain // board.shape_of(layer)[1]
        firsts = {device - device % behind for device in dead}
        if any(dead.issuperset(range(first, first + behind)) for first in firsts):
            useful.append(layer.gain_name)
    return with_gain(board, useful)


def aimed_at_gain(measurements: Iterable[Measurement], board: Board) -> list[Measurement]:
    """A gain measurement that names a steering layer is of the gain in that layer's chips."""
    gain_of = {layer.name: layer.gain_name for layer in board.listed_layers if layer.gain}
    return [
        measurement.model_copy(update={"layer": gain_of[measurement.layer]})
        if measurement.kind == "gain" and measurement.layer in gain_of
        else measurement
        for measurement in measurements
    ]

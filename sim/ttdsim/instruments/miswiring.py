"""Ways in which a built board differs from its drawing. Each gives the circuit as it really is."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ttdsim.circuit import Chip, ChipType, Circuit, Pins, Stage


def with_bits_reversed(circuit: Circuit, stage: str) -> Circuit:
    top = len(stage_of(circuit, stage).cell_delays) - 1

    def rewired(pins: Pins) -> Pins:
        if pins.states:
            mirrored = (int(f"{state:0{top + 1}b}"[::-1], 2) for state in range(len(pins.states)))
            return replace(pins, states=tuple(pins.states[state] for state in mirrored))
        return replace(pins, cells=pins.cells and tuple(top - cell for cell in pins.cells))

    return _with_pins(circuit, stage, rewired)


def with_bits_inverted(circuit: Circuit, stage: str, bits: Iterable[int]) -> Circuit:
    mask = sum(1 << bit for bit in set(bits))

    def rewired(pins: Pins) -> Pins:
        if table := pins.states:
            return replace(pins, states=tuple(table[state ^ mask] for state in range(len(table))))
        if not pins.cells:
            return pins
        pairs = zip(pins.inverted, pins.cells, strict=True)
        return replace(pins, inverted=tuple(was ^ bool(mask >> cell & 1) for was, cell in pairs))

    return _with_pins(circuit, stage, rewired)


def with_sense_reversed(circuit: Circuit, stage: str) -> Circuit:
    """Its phase leads where the drawing lags."""
    old = stage_of(circuit, stage)
    measured = tuple(
        replace(table, sweep=replace(table.sweep, logarithm=table.sweep.logarithm.conj()))
        for table in old.measured
    )
    lags = tuple(-lag for lag in old.cell_lags)
    return _with_stage(circuit, replace(old, cell_lags=lags, measured=measured))


def with_antennas_in_order(circuit: Circuit, order: list[int]) -> Circuit:
    """The cable for antenna k ends at the place of antenna order[k]."""
    return replace(circuit, positions=circuit.positions[order])


def with_dead(circuit: Circuit, stage: str, devices: Iterable[int]) -> Circuit:
    old = stage_of(circuit, stage)
    return _with_stage(circuit, replace(old, dead=old.dead | set(devices)))


def with_stuck(circuit: Circuit, stage: str, device: int, levels: dict[int, int]) -> Circuit:
    old = stage_of(circuit, stage)
    stuck = {**old.stuck, device: {**old.stuck.get(device, {}), **levels}}
    return _with_stage(circuit, replace(old, stuck=stuck))


def with_chip_unlatched(circuit: Circuit, stage: str, chip: Chip) -> Circuit:
    """Its devices stay in state 0, though its registers take and give back their words."""
    at_rest = dict.fromkeys(range(len(stage_of(circuit, stage).cell_delays)), 0)
    for device in chip.feeds:
        if device is not None:
            circuit = with_stuck(circuit, stage, device, at_rest)
    return circuit


def stage_of(circuit: Circuit, name: str) -> Stage:
    return next(stage for stage in circuit.stages if stage.name == name)


def chips_of(circuit: Circuit, stage: str) -> list[Chip]:
    chips = (chip for select in circuit.selects for chip in select.chips)
    return [chip for chip in chips if stage in chip.type.drives]


def _with_stage(circuit: Circuit, new: Stage) -> Circuit:
    def swapped(stages: tuple[Stage, ...]) -> tuple[Stage, ...]:
        return tuple(new if stage.name == new.name else stage for stage in stages)

    tiles = {
        panel: replace(old, stage=new) if old.stage.name == new.name else old
        for panel, old in circuit.tiles.items()
    }
    return replace(
        circuit, layers=swapped(circuit.layers), panels=swapped(circuit.panels), tiles=tiles
    )


def _with_pins(circuit: Circuit, stage: str, rewired: Callable[[Pins], Pins]) -> Circuit:
    types: dict[ChipType, ChipType] = {}
    for kind in {chip.type for chip in chips_of(circuit, stage)}:
        channels = tuple(tuple(map(rewired, channel)) for channel in kind.drives[stage])
        types[kind] = replace(kind, drives={**kind.drives, stage: channels})
    selects = []
    for select in circuit.selects:
        chips = tuple(replace(chip, type=types.get(chip.type, chip.type)) for chip in select.chips)
        selects.append(replace(select, chips=chips))
    return replace(circuit, selects=tuple(selects))

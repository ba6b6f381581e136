"""What a table lacks once its columns are chosen, and the flag that would supply it."""

from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import Block
from ttdcompiler.calibration.sources.columns import Column, flag_name, quoted
from ttdcompiler.calibration.sources.headings import LOSS_WORDS, VALUES
from ttdcompiler.calibration.sources.networks import name_of
from ttdcompiler.calibration.sources.sweeps import Source

EXAMPLE = "state,delay_ps,phase_deg,loss_db"


def check_columns(
    block: Block, chosen: dict[str, Column], unused: list[Column], options: Options, source: Source
) -> None:
    others = f"; the other columns are {quoted(unused)}" if unused else ""
    if "state" not in chosen and "frequency" not in chosen:
        raise InputError(
            f"{block.origin}: there is no `state` or `antenna` column{others}. Use headings like "
            f'`{EXAMPLE}`, or name one, as in --column "HEADING=state"'
        )
    if "state" not in chosen:
        _refuse_unnamed_states(block, chosen["frequency"], unused)
    if source.antenna_word and not options.names_states:
        _refuse_reflection(block, chosen.get("phase") or chosen.get("real"), options)
    in_decibels = "state" in chosen and chosen["state"].heading.unit == "db"
    if (in_decibels or options.kind == "gain") and not chosen.keys() & set(VALUES):
        raise InputError(
            f"{block.origin}: there is no `loss` or `gain` column{others}. Name one, as in "
            '--column "HEADING=loss (dB)" or --column "HEADING=gain (dB)"'
        )
    if "magnitude" in chosen:
        attenuation = chosen["magnitude"].heading.says(*LOSS_WORDS - {"loss", "il"})
        of_gain = options.kind == "gain" or in_decibels or attenuation
        if not chosen.keys() & {"phase", "delay", "real"}:
            source.attenuates = of_gain
            if of_gain or (source.antenna_word and not unused):
                return
    if not chosen.keys() & {"phase", "delay"} and not {"real", "imaginary"} <= chosen.keys():
        _refuse_corrections(block, unused)
        twins = [c for c in unused if block.headings.count(c.heading.text) > 1]
        name = flag_name(twins[0], block) if twins else "HEADING"
        raise InputError(
            f"{block.origin}: there is no `delay` or `phase` column{others}. Use headings like "
            f'`{EXAMPLE}`, or name one, as in --column "{name}=phase (deg)". An attenuator needs '
            "none, with --kind gain"
        )


def _refuse_corrections(block: Block, unused: list[Column]) -> None:
    for column in unused:
        if quantity := column.heading.corrected:
            name = flag_name(column, block)
            opposite, unit = ("lag", "deg") if quantity == "phase" else ("advance", "ps")
            unit = next((u for u in ("rad", "ns", "fs") if column.heading.says(u)), unit)
            raise InputError(
                f"{block.origin}: {column.heading.text!r} may be the {quantity} to add to each "
                f"path, or the {quantity} that each path has, and they are opposites; pass "
                f'--column "{name}={opposite} ({unit})" for the first, or --column '
                f'"{name}={quantity} ({unit})" for the second'
            )


def _refuse_unnamed_states(block: Block, frequency: Column, unused: list[Column]) -> None:
    """A simulator's table may hold many sweeps, told apart by a variable of any name."""
    frequencies = block.cells(frequency.place)
    if 2 * len(set(frequencies)) > len(frequencies):
        return
    for column in unused:
        cells = block.cells(column.place)
        rows = set(zip(cells, frequencies, strict=True))
        if len(rows) == len(cells) == len(set(cells)) * len(set(frequencies)):
            meaning = "state (deg)" if column.heading.says("deg") else "state"
            raise InputError(
                f"{block.origin}: holds a sweep for each value of {column.heading.text!r}; if "
                f'those are the states, pass --column "{flag_name(column, block)}={meaning}"'
            )


def _refuse_reflection(block: Block, phase: Column | None, options: Options) -> None:
    ports = phase.heading.parameter if phase else None
    if ports and ports[0] == ports[1] and not options.parameter and not options.column:
        raise InputError(
            f"{block.origin}: {name_of(ports)} is a reflection, and the path to an antenna is a "
            f"transmission; measure S21, or pass --parameter {name_of(ports)} if it is the path"
        )

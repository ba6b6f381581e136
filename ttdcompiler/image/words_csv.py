"""words.csv: a row for each device and beam."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.image.words import Words
from ttdcompiler.spec.hardware.board import Layer
from ttdcompiler.spec.hardware.part import Part


def spreadsheet_text(text: str) -> str:
    """A cell that a spreadsheet shows as it is, and never runs as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text


def nominal_setting(part: Part, code: int) -> tuple[float, float]:
    """The delay in seconds and the lag in degrees that the drawing gives a code."""
    if part.kind == "delay":
        return sum(cell for bit, cell in enumerate(part.cell_delays) if code >> bit & 1), 0.0
    return 0.0, (code if part.sense == "lag" else -code) * 360 / (1 << part.cell_count) % 360


def words_csv(words: Words) -> Iterator[str]:
    board = words.job.board
    places, settings = {}, {}
    for name, group in board.groups.items():
        chains, count = board.shape_of(group)
        cell = spreadsheet_text(name)
        places[name] = [
            f",{chain if isinstance(group, Layer) else ''},{cell},{index},"
            for chain in range(chains)
            for index in range(count)
        ]
        used = np.flatnonzero(np.bincount(words.codes[name].ravel())).tolist()
        settings[name] = {code: _setting(group, code) for code in used}
    yield "beam,chain,layer,index,code,bits,nominal_delay_ps,nominal_lag_deg\n"
    for beam in range(words.beams):
        number = str(beam)
        for name, setting in settings.items():
            rows = zip(places[name], words.codes[name][beam].ravel().tolist(), strict=True)
            yield number + number.join([place + setting[code] for place, code in rows])


def _setting(part: Part, code: int) -> str:
    delay, lag = nominal_setting(part, code)
    nominal = f"{delay * 1e12:.10g}," if part.kind == "delay" else f",{lag:.10g}"
    return f"{code},0b{code:0{part.code_bits}b},{nominal}\n"

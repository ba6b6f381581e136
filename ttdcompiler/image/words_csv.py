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
    if part.kind == "gain":
        return 0.0, 0.0
    return 0.0, (code if part.sense == "lag" else -code) * 360 / (1 << part.cell_count) % 360


def words_csv(words: Words) -> Iterator[str]:
    board = words.job.board
    places, settings = {}, {}
    has_gain = any(group.kind == "gain" for group in board.groups.values())
    for name, group in board.groups.items():
        chains, count = board.shape_of(group)
        cell = spreadsheet_text(name)
        places[name] = [
            f",{chain if isinstance(group, Layer) else ''},{cell},{index},"
            for chain in range(chains)
            for index in range(count)
        ]
        used = np.flatnonzero(np.bincount(words.codes[name].ravel())).tolist()
        settings[name] = {code: _setting(group, code, has_gain) for code in used}
    heading = "beam,chain,layer,index,code,bits,nominal_delay_ps,nominal_lag_deg"
    yield f"{heading},nominal_loss_db\n" if has_gain else f"{heading}\n"
    for beam in range(words.beams):
        number = str(beam)
        for name, setting in settings.items():
            rows = zip(places[name], words.codes[name][beam].ravel().tolist(), strict=True)
            yield number + number.join([place + setting[code] for place, code in rows])


def _setting(part: Part, code: int, has_gain: bool) -> str:
    """A row's cells from `code` on. Only the column of the part's own kind is filled."""
    delay, lag = nominal_setting(part, code)
    columns = {"delay": delay * 1e12, "phase": lag}
    if has_gain:
        columns["gain"] = float(part.loss_of(code)) if part.kind == "gain" else 0.0
    nominal = (f"{value:.10g}" if kind == part.kind else "" for kind, value in columns.items())
    return f"{code},0b{code:0{part.code_bits}b},{','.join(nominal)}\n"

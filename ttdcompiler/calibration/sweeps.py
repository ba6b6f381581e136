"""One state's measured response, whatever file it came from."""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.spec.values.model import Table

Device = tuple[int | None, int | None]  # chain and index, where the file names them


@dataclass(frozen=True)
class Sweep:
    """S21 = 10^(-loss_db/20) exp(j phase_deg - j 2 pi f delay_s), with the phase unwrapped."""

    origin: str
    number: float  # the state's or antenna's number, as the user gave it
    frequencies: Floats  # empty where the values hold at every frequency
    phase_deg: Floats
    loss_db: Floats
    delay_s: float = 0.0
    device: Device = (None, None)


def state_tables(sweeps: list[Sweep], codes: dict[float, int]) -> Table:
    """The `frequencies_hz` and `state` keys of a measurement, on the band that all share."""
    first: dict[float, Sweep] = {}
    for sweep in sweeps:
        if (twin := first.setdefault(sweep.number, sweep)) is not sweep:
            raise InputError(
                f"{sweep.origin}: has the same number, {sweep.number:g}, as {twin.origin}; "
                "keep one of them"
            )
    grid = max((sweep.frequencies for sweep in sweeps), key=len)
    if len(grid):
        low, high = max(s.frequencies[0] for s in sweeps), min(s.frequencies[-1] for s in sweeps)
        if low > high:
            raise InputError(f"{sweeps[0].origin}: the states share no band; measure all over one")
        grid = np.unique(np.clip(grid, low, high))

    def resampled(sweep: Sweep, values: Floats) -> list[float]:
        on_grid = np.interp(grid, sweep.frequencies, values) if len(grid) else values
        return list((on_grid.round(7) + 0.0).tolist())

    states = [
        {
            "code": codes[number],
            "label": f"{number:g}",
            "delay_s": sweep.delay_s,
            "phase_deg": resampled(sweep, sweep.phase_deg),
            "loss_db": resampled(sweep, sweep.loss_db),
        }
        for number, sweep in sorted(first.items())
    ]
    return {"frequencies_hz": grid.round(3).tolist(), "state": states}

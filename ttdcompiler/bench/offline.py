"""A rig with no connection: beams go out as an image, and readings come back in a CSV.

Each batch that a run asks for is a round with a folder of its own. The run stops at the first
round that is not filled in. When it is run again it asks for the same beams, and so gets further.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.base.files import write_files
from ttdcompiler.bench.meters import answers
from ttdcompiler.bench.probe_image import beams_at, probe_image
from ttdcompiler.bench.rig import Reading, ReadingsNeeded
from ttdcompiler.calibration.sheets import Sheet, read_sheet
from ttdcompiler.image.setting import Setting
from ttdcompiler.pipeline.loading import load_image, save_image
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values.quantities import FREQUENCY, NUMBER, Dimension

_POWER_HEADINGS = "beam,power (dBm)"
_SWEEP_HEADINGS = "beam,frequency (Hz),real,imag"
_POWER_COLUMNS = {"beam": "beam", "power": "power", "level": "power", "dbm": "power"}
_SWEEP_COLUMNS = {
    **{name: name for name in ("beam", "frequency", "real", "imag")},
    "freq": "frequency",
    "re": "real",
    "im": "imag",
    "imaginary": "imag",
}
_LEVEL = Dimension("power", {"dBm": "1", "dB": "1"}, "-31.5 dBm", -400, 100, "dBm")
_WATTS = Dimension("power", {"W": "1e3", "mW": "1", "uW": "1e-3"}, "0.7 uW", -1e9, 1e9)
_FREQUENCY_SLIP = 5e-3  # a spreadsheet may save three digits
_MOST_LISTED = 5


class OfflineRig:
    is_live, retaken = False, 0

    def __init__(
        self, folder: Path, job: Job, probes: Sequence[Probe], frequencies: Floats, is_complex: bool
    ) -> None:
        self.frequencies, self.is_complex = frequencies, is_complex
        self._folder, self._job, self._probes = folder, job, probes
        self._round = 0

    def take(self, beams: Sequence[Setting], probe: int) -> Iterator[Reading]:
        self._round += 1
        folder, place = self._folder / f"round-{self._round}", self._probes[probe]
        path = folder / "readings.csv"
        if path.exists():
            self._require_same(folder, beams, place)
        else:
            save_image(probe_image(self._job, place, beams), folder)
            write_files({path: self._blank(len(beams))})
        columns = _SWEEP_COLUMNS if self.is_complex else _POWER_COLUMNS
        sheet = read_sheet(path, columns, self._headings)
        if lacking := sorted(set(columns.values()) - set(sheet.units)):
            raise InputError(f"{path}: has no column {lacking[0]!r}; head it `{self._headings}`")
        values = self._values(sheet, len(beams))
        empty = np.flatnonzero(np.isnan(values).any(axis=1))
        if len(empty):
            at = " to ".join(dict.fromkeys(map(FREQUENCY.show, self.frequencies[[0, -1]])))
            lines = [
                f"with the probe at {place}, set the {len(beams):,} beams of {folder} in their "
                f"order, and read each at {at}",
                f"Write the readings into {path}, and run the same command again.",
            ]
            if len(empty) < len(beams):
                listed = ", ".join(map(str, empty[:_MOST_LISTED]))
                lines.append(f"It lacks {len(empty):,} of them, from beam {listed}.")
            raise ReadingsNeeded("\n".join(lines))
        yield from values

    def hold(self, beam: Setting) -> None:
        """There is no board to set."""

    @property
    def _headings(self) -> str:
        return _SWEEP_HEADINGS if self.is_complex else _POWER_HEADINGS

    def _blank(self, beams: int) -> Iterator[str]:
        yield self._headings + "\n"
        for beam in range(beams):
            if self.is_complex:
                yield from (f"{beam},{frequency:.0f},,\n" for frequency in self.frequencies)
            else:
                yield f"{beam},\n"

    def _require_same(self, folder: Path, beams: Sequence[Setting], place: Probe) -> None:
        image = load_image(folder)
        same_beams = np.array_equal(image.wire, [beam.wire for beam in beams])
        aim = type(image.job.design.beam).model_validate(beams_at(place, len(beams)))
        if not (same_beams and image.job.design.beam == aim and image.job.band == self._job.band):
            raise InputError(
                f"{folder}: holds the beams of another run, or of earlier readings that have "
                "since changed; remove it and the later rounds, or give --offline another folder"
            )

    def _values(self, sheet: Sheet, beams: int) -> Reading:
        """[beam, frequency], with NaN where a row or a cell is missing."""
        kind = complex if self.is_complex else float
        values, lines = np.full((beams, len(self.frequencies)), np.nan, kind), dict[object, int]()
        problems = Problems()
        for line, cells in sheet.rows:
            if not all(cells.values()):
                continue
            with problems.gather():
                where = f"{sheet.path}: line {line}"
                beam = sheet.number(line, cells, "beam", NUMBER)
                if beam not in range(beams):
                    raise InputError(f"{where}: beam: the image has beams 0 to {beams - 1}")
                point, value = self._cell(sheet, line, cells)
                if (earlier := lines.setdefault((beam, point), line)) != line:
                    raise InputError(f"{where}: repeats the reading of line {earlier}; keep one")
                values[int(beam), point] = value
        problems.raise_any()
        return values

    def _cell(self, sheet: Sheet, line: int, cells: dict[str, str]) -> tuple[int, complex]:
        """Which frequency a row is of, and its reading."""
        if not self.is_complex:
            if "w" in (cells["power"] + sheet.units["power"]).lower():
                return 0, answers.milliwatts(sheet.number(line, cells, "power", _WATTS), "mW")[0]
            return 0, answers.milliwatts(sheet.number(line, cells, "power", _LEVEL), "dBm")[0]
        frequency = sheet.number(line, cells, "frequency", FREQUENCY)
        point = int(np.abs(self.frequencies - frequency).argmin())
        if abs(self.frequencies[point] / max(frequency, 1.0) - 1) > _FREQUENCY_SLIP:
            raise InputError(
                f"{sheet.path}: line {line}: frequency: {FREQUENCY.show(frequency)} is none of "
                "the points that were asked for"
            )
        real, imag = (sheet.number(line, cells, part, NUMBER) for part in ("real", "imag"))
        return point, complex(real, imag)

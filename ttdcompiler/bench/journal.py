"""Readings saved as they come, one JSON line each, so that an interrupted run can resume.

A run asks for the same beams whenever it is given the same readings. So to resume is to run
again from the start, and to answer from the journal for as long as it has the beam asked for.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import read_text, write_files
from ttdcompiler.bench.readings import level_db
from ttdcompiler.bench.rig import Reading
from ttdcompiler.image.setting import Setting
from ttdcompiler.spec.values.model import Table

_FORMAT = {"format": "ttdcompiler-readings", "version": 1}
_FINISHED = '{"finished": true}'
_MOST_BYTES = 1 << 29
_WITNESSES = 2  # one beam may read the same on another board by chance


class Entry(NamedTuple):
    probe: int
    beam: Setting
    value: Reading


class Journal:
    """`setup` says what the readings depend on. Those of another setup are never resumed."""

    def __init__(self, path: Path, setup: Mapping[str, object], *, fresh: bool = False) -> None:
        self.path, self._heading = path, json.dumps(_FORMAT | dict(setup))
        self.saved = [] if fresh else self._unfinished()
        self._replayed = 0
        self._writing = False

    def replay(self, probe: int, beam: Setting) -> Reading | None:
        """The next saved reading, if it is of this beam at this probe."""
        if self._replayed < len(self.saved):
            entry = self.saved[self._replayed]
            if entry.probe == probe and np.array_equal(entry.beam.wire, beam.wire):
                self._replayed += 1
                return entry.value
            del self.saved[self._replayed :]
        return None

    def witnesses(self) -> list[Entry]:
        """The strongest few beams at the last probe, to try again before resuming."""
        probe = self.saved[-1].probe
        last = {entry.beam.wire.tobytes(): entry for entry in self.saved if entry.probe == probe}
        return sorted(last.values(), key=lambda entry: -level_db(entry.value))[:_WITNESSES]

    def add(self, entry: Entry) -> None:
        self._append(_line(entry))

    def finish(self) -> None:
        """The run has had its say, so the next one starts afresh."""
        with suppress(InputError):
            self._append(_FINISHED)

    def _append(self, line: str) -> None:
        if not self._writing:
            lines = [self._heading, *map(_line, self.saved)]
            write_files({self.path: (text + "\n" for text in lines)})
            self._writing = True
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
        except OSError as error:
            raise InputError(f"{self.path}: cannot save the readings: {error.strerror}") from None

    def _unfinished(self) -> list[Entry]:
        try:
            heading, *lines = read_text(self.path, _MOST_BYTES).split("\n")
        except InputError:
            return []
        if heading != self._heading or _FINISHED in lines:
            return []
        entries, setup = [], json.loads(heading)
        # The last line may be cut short.
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            for line in lines:
                entries.append(_entry(json.loads(line), setup))
        return entries


def _line(entry: Entry) -> str:
    if np.iscomplexobj(entry.value):
        value = {"re": entry.value.real.tolist(), "im": entry.value.imag.tolist()}
    else:
        value = {"mw": entry.value.tolist()}
    codes = {name: values.tolist() for name, values in entry.beam.codes.items()}
    beam = {"codes": codes, "wire": entry.beam.wire.tobytes().hex()}
    return json.dumps({"probe": entry.probe, **value, **beam}, separators=(",", ":"))


def _entry(table: Table, setup: Table) -> Entry:
    if setup["complex"]:
        value = np.array(table["re"], float) + 1j * np.array(table["im"], float)
    else:
        value = np.array(table["mw"], float)
    if value.shape != (len(setup["frequencies_hz"]),) or not np.isfinite(value).all():
        raise ValueError("a damaged reading")
    codes = {name: np.array(values, int) for name, values in table["codes"].items()}
    beam = Setting(np.frombuffer(bytes.fromhex(table["wire"]), np.uint8), codes)
    return Entry(int(table["probe"]), beam, value)

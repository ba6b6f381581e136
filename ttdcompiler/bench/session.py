"""A run at the bench: beams go in, and readings that can be trusted come out.

At each probe one strong beam is the reference, and is slipped in again among the others. Its
readings show the drift, which is taken out, and the noise. Every reading goes to the journal as
it comes. However the run ends, the board is put in a beam that has a name.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, Progress, no_progress
from ttdcompiler.base.errors import MismatchError, TtdcError
from ttdcompiler.bench import health
from ttdcompiler.bench.geometry import advance_to
from ttdcompiler.bench.journal import Entry, Journal
from ttdcompiler.bench.readings import ProbeLog, Readings, Step, level_db, mean_of
from ttdcompiler.bench.rig import BenchError, Reading, Rig
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.setting import Setting, encode_settings
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.job import Job

Codes = Mapping[str, Ints]
"""By layer or panel: [beam, device], or [beam, chain, device]. A group left out is all 0."""

_REPEATS_IN_DOUBT = 12  # readings of the reference before a bench is blamed
_NOTABLE_DRIFT_DB = 0.3


@dataclass(frozen=True)
class BenchReport:
    """What every bench command says of its run."""

    readings: int  # of the instrument: repeats, averaged ones and resumed ones included
    resumed: int  # how many of them an earlier, interrupted run took
    noise_db: float
    drift_db: float
    left: str  # the beam that the board holds
    notes: tuple[str, ...]


class Bench:
    """Use it in a `with` block, and call `report` after the block."""

    def __init__(
        self,
        job: Job,
        probes: tuple[Probe, ...],
        rig: Rig,
        *,
        chain: int = 0,
        average: int = 1,
        journal: Journal | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.job, self.probes, self.chain = job, probes, chain
        self.frequencies: Floats = rig.frequencies
        self.is_complex, self.is_live = rig.is_complex, rig.is_live
        self.reference_every = 16  # fewer follows quicker drift, and costs more readings
        self.taken = 0  # beams read so far, the reference's repeats included
        self.notes: list[str] = []
        self._rig, self._average, self._journal, self._progress = rig, average, journal, progress
        self._layout = lay_out(job.board)
        self._logs = [ProbeLog() for _ in probes]
        self._resumed = self._rechecked = 0
        self._rig_failed = False
        self._left = "its old beam"
        self._resting = self.encode({})[0], "the beam with every code 0"

    def encode(self, codes: Codes) -> list[Setting]:
        """Each beam with the bytes that the profile gives it."""
        return encode_settings(self.job.board, codes, self._layout)

    def paths(self, probe: int = 0) -> Complexes:
        """[element, frequency] through the air. The field is the sum of S21 times these."""
        advance = advance_to(self.job, self.probes[probe], self.chain)
        return np.asarray(np.exp(2j * np.pi * np.outer(advance, self.frequencies)))

    def cost(self, beams: int, probe: int = 0) -> int:
        """By how much reading so many beams will raise `taken`, on a sound bench."""
        return sum(map(len, self._logs[probe].plan(beams, self.reference_every, self.is_live)))

    def read(
        self, codes: Codes, probe: int = 0, *, varied: bool = False, task: str = "reading"
    ) -> Readings:
        """Set each beam and read it.

        `varied` says that the beams are many and differ widely, as random ones do. Then no
        signal, overload and a reading that ignores the board raise BenchError.
        """
        return self.read_beams(self.encode(codes), probe, varied=varied, task=task)

    def read_beams(
        self,
        beams: Sequence[Setting],
        probe: int = 0,
        *,
        varied: bool = False,
        task: str = "reading",
    ) -> Readings:
        """As `read`, for beams that are already encoded."""
        log = self._logs[probe]
        first, known = len(log.asked.order), log.drift()
        for steps in log.plan(len(beams), self.reference_every, self.is_live):
            rows = [beams[step.beam] if step.beam is not None else log.reference for step in steps]
            for step, row, value in zip(steps, rows, self._take(rows, probe), strict=True):
                log.add(step, row, self.taken - 1, value)
                self._progress(task, len(log.asked.order) - first, len(beams))
            log.choose_reference()
        if varied:
            self.require_signal(probe, first)
            health.require_headroom(log.asked.levels_db()[first:], log.drift().noise_db)
        self._require_steady(probe, known.noise_db if known.freedom else None)
        return log.corrected(first)

    def read_raw(
        self, beams: Sequence[Setting], probe: int = 0, *, task: str = "reading"
    ) -> Floats | Complexes:
        """[beam, frequency] just as read, for a caller that tracks drift and noise itself."""
        values = []
        for value in self._take(list(beams), probe):
            values.append(value)
            self._progress(task, len(values), len(beams))
        return np.array(values)

    def so_far(self, probe: int = 0) -> Readings:
        """Every beam asked for at a probe, in order, with the drift as it is known by now."""
        return self._logs[probe].corrected()

    def leave_in(self, beam: Codes | Setting, name: str) -> None:
        """Name the beam for the board to hold when the run ends. Of codes, the first beam."""
        self._resting = self.encode(beam)[0] if isinstance(beam, Mapping) else beam, name

    def report(self) -> BenchReport:
        drifts = [log.drift() for log in self._logs]
        drift_db, notes = max(drift.span_db for drift in drifts), list(self.notes)
        if drift_db > _NOTABLE_DRIFT_DB:
            notes.append(f"the bench drifted by {drift_db:.2f} dB, which was taken out")
        return BenchReport(
            readings=(self.taken + self._rechecked) * self._average + self._rig.retaken,
            resumed=self._resumed * self._average,
            noise_db=max(drift.noise_db for drift in drifts),
            drift_db=drift_db,
            left=self._left,
            notes=tuple(dict.fromkeys(notes)),
        )

    def __enter__(self) -> Self:
        if self._journal and self._journal.saved:
            self._recheck(self._journal)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        judged = isinstance(error, MismatchError) and not self._rig_failed
        if error is None:
            self._rest()
        if self._journal and (error is None or judged):
            self._journal.finish()
        if error is None or not self.is_live:
            return
        self._left = "an unknown beam"
        with suppress(TtdcError):
            self._rest()
        lines = [f"The board holds {self._left}."]
        if self._journal and self.taken and not judged:
            lines.append(
                f"The readings so far ({self.taken:,}) are saved in {self._journal.path}; "
                "the same command resumes from them."
            )
        if isinstance(error, TtdcError):
            error.args = ("\n".join([str(error), *lines]),)
        else:
            error.add_note("\n".join(lines))

    def _recheck(self, journal: Journal) -> None:
        """Saved readings are resumed only if the strongest of them can be had again."""
        for entry in journal.witnesses():
            again = mean_of(list(self._rig.take([entry.beam] * self._average, entry.probe)))
            self._rechecked += 1
            if not health.alike(entry.value, again):
                self.notes.append("the bench changed after the interrupted run, so it began again")
                journal.saved.clear()
                return
        self.notes.append(f"resumed from {len(journal.saved):,} readings in {journal.path}")

    def _rest(self) -> None:
        if self.is_live:
            self._rig.hold(self._resting[0])
        self._left = self._resting[1] if self.is_live else "the last beam that you set"

    def _take(self, beams: list[Setting], probe: int) -> Iterator[Reading]:
        """From the journal while it lasts, and then from the rig."""
        done, journal = 0, self._journal
        while journal and done < len(beams):
            if (saved := journal.replay(probe, beams[done])) is None:
                break
            done, self.taken, self._resumed = done + 1, self.taken + 1, self._resumed + 1
            yield saved
        if done == len(beams):
            return
        repeated = [beam for beam in beams[done:] for _ in range(self._average)]
        try:
            readings = self._rig.take(repeated, probe)
            for beam in beams[done:]:
                value = mean_of([next(readings) for _ in range(self._average)])
                if journal:
                    journal.add(Entry(probe, beam, value))
                self.taken += 1
                yield value
        except TtdcError as error:
            self._rig_failed = not isinstance(error, BenchError)
            raise

    def _repeat_reference(self, probe: int, times: int) -> None:
        log = self._logs[probe]
        for value in self._take([log.reference] * times, probe):
            log.add(Step(None), log.reference, self.taken - 1, value)

    def require_signal(self, probe: int, first: int = 0) -> None:
        """The beams read at a probe, from `first` on, must differ by more than the noise."""
        log = self._logs[probe]
        levels = log.asked.levels_db()[first:]
        if not health.plainly_follows(levels, log.repeats.levels_db()):
            self._repeat_reference(probe, _REPEATS_IN_DOUBT - len(log.repeats.order))
            health.require_following(levels, log.repeats.levels_db()[1:])

    def _require_steady(self, probe: int, known_noise_db: float | None) -> None:
        """A wild reading of the reference is dropped. A lasting change ends the run."""
        log = self._logs[probe]
        if not health.has_jump(log.repeats.levels_db(), known_noise_db or 0.0):
            return
        self._repeat_reference(probe, max(2, _REPEATS_IN_DOUBT - len(log.repeats.order)))
        wild = health.wild_repeats(log.repeats.levels_db())
        if 0 in wild and self._changed_after_first_repeat(probe):
            wild.remove(0)
        if wild:
            log.drop_repeats(wild)
            self.notes.append("outliers among the readings of the reference beam were left out")
        health.require_no_jump(log.repeats.levels_db(), known_noise_db)

    def _changed_after_first_repeat(self, probe: int) -> bool:
        """If so, other beams from the start have moved as the reference has."""
        log = self._logs[probe]
        first_db, second_db = log.repeats.levels_db()[:2]
        witnesses = log.witnesses()
        return bool(witnesses) and all(
            health.moved_together(
                second_db - first_db, level_db(self.read_raw([beam], probe)).item() - before_db
            )
            for beam, before_db in witnesses
        )

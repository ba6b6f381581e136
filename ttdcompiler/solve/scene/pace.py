"""Progress through work whose inner loops end when they converge, and so have no known length."""

from collections.abc import Callable

from ttdcompiler.base.arrays import Progress

Beat = Callable[[], None]
"""Called from every inner loop, to say that work goes on."""

_TICKS = 1000  # of the whole bar
_BEATS_TO_HALF = 200  # after so many beats, a part counts as half done


def no_beat() -> None:
    """The default `Beat`."""


class Pace:
    """One bar for a number of parts. Within a part it creeps on, and never reaches the next."""

    def __init__(self, progress: Progress, task: str, parts: int) -> None:
        self._progress, self._task, self._parts = progress, task, parts
        self._done = self._beats = 0

    def beat(self) -> None:
        self._beats += 1
        within = self._beats / (self._beats + _BEATS_TO_HALF)
        ticks = int(_TICKS * (self._done + within) / self._parts)
        self._progress(self._task, min(ticks, _TICKS - 1), _TICKS)

    def next_part(self) -> None:
        self._done, self._beats = self._done + 1, 0

    def finish(self) -> None:
        self._progress(self._task, _TICKS, _TICKS)

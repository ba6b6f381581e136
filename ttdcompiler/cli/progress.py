"""Progress on stderr: a bar on a terminal, and a line now and then elsewhere.

A thread does the showing, so that one long step cannot leave the user in silence. A task that is
done is not shown, so no bar stands at 100% while work remains.
"""

import sys
import threading
import time
from typing import NamedTuple, Self

_PATIENCE_S = 0.5  # quicker work shows nothing
_BAR_EVERY_S = 0.1
_LINE_EVERY_S = 3.0


class _State(NamedTuple):
    task: str
    share: float | None  # of the work, where that is known


_BETWEEN_TASKS = _State("working", None)


class ProgressDisplay:
    def __init__(self) -> None:
        self._state, self._finished = _BETWEEN_TASKS, threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def update(self, task: str, done: int, total: int) -> None:
        if done >= total:
            self._state = _BETWEEN_TASKS
        else:
            self._state = _State(task, min(done / total, 0.99) if total > 1 else None)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._finished.set()
        self._thread.join()

    def _show(self) -> None:
        start = time.monotonic()
        if self._finished.wait(_PATIENCE_S):
            return
        if sys.stderr.isatty():
            self._show_bar()
            return
        while not self._finished.wait(_LINE_EVERY_S):
            task, share = self._state
            done = "" if share is None else f" {share:.0%}"
            # One write, so that the line cannot mingle with another thread's.
            sys.stderr.write(f"{task} ...{done} ({time.monotonic() - start:.0f} s)\n")

    def _show_bar(self) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn

        columns = (SpinnerColumn(), *Progress.get_default_columns())
        with Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            shown, row = None, None
            while True:
                task, share = self._state
                if row is None or task != shown:
                    if row is not None:
                        bar.remove_task(row)
                    shown, row = task, bar.add_task(task, total=None if share is None else 1)
                bar.update(row, completed=share or 0)
                if self._finished.wait(_BAR_EVERY_S):
                    return

import sys
import threading

from ttdcompiler import compile_design
from ttdcompiler.cli import progress


class Lines(list):
    """A stream on which a test can wait for the next line."""

    def __init__(self):
        self.written = threading.Semaphore(0)

    def isatty(self):
        return False

    def write(self, text):
        self.append(text)
        self.written.release()

    def after_two_more(self):
        """The first may have been under way already."""
        count = len(self)
        while len(self) < count + 2:
            assert self.written.acquire(timeout=30)
        return self[-1]


def test_silent_work_is_still_shown_and_never_at_100_percent(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_S", 0)
    monkeypatch.setattr(progress, "_LINE_EVERY_S", 0.005)
    monkeypatch.setattr(sys, "stderr", lines := Lines())
    with progress.ProgressDisplay() as display:
        assert lines.after_two_more().startswith("working ... (")
        display.update("solving", 9999, 10000)
        assert lines.after_two_more().startswith("solving ... 99% (")
        display.update("solving", 10000, 10000)
        assert lines.after_two_more().startswith("working ... (")


def test_every_task_of_a_compile_runs_forward_to_its_end():
    tasks = {}
    compile_design(board="paper-8x4", angle="-60:60:0.4", method="fast", progress=lambda task, done, total: tasks.setdefault(task, []).append(done / total))  # fmt: skip
    assert {"solving", "verifying"} <= tasks.keys()
    for shares in tasks.values():
        assert shares == sorted(shares)
        assert shares.index(1) == len(shares) - 1

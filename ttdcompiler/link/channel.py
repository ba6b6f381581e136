"""What runs a protocol's script: a serial port or a network connection."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ttdcompiler.base.errors import LinkError
from ttdcompiler.link.script import Heard, Script, Step, T

Trace = Callable[[str, bytes], None]
"""Called with ">" and the bytes sent, or "<" and the bytes received."""


class Channel(ABC):
    def __init__(self, trace: Trace | None = None) -> None:
        self._trace = trace or (lambda direction, data: None)

    def run(self, script: Script[T]) -> T:
        """A step that fails raises its LinkError inside the script, which may try again."""
        try:
            step = next(script)
            while True:
                try:
                    heard = self._perform(step)
                except LinkError as error:
                    step = script.throw(error)
                else:
                    step = script.send(heard)
        except StopIteration as finished:
            result: T = finished.value
            return result

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _perform(self, step: Step) -> Heard: ...

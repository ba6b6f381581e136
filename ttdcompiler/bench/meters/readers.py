"""Readers: a command or a function of the user's that takes one reading."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ttdcompiler.base.errors import InputError, LinkError
from ttdcompiler.bench.meters import answers
from ttdcompiler.bench.rig import Reading

_NOT_FOUND = (126, 127, 9009)  # what the shells exit with


def run_command(command: str, flag: str, told: Mapping[str, str], timeout_s: float | None) -> str:
    """What the user's command prints. It is run by the shell, with `told` in its environment."""
    with subprocess.Popen(
        command, shell=True, env={**os.environ, **told}, text=True, errors="replace",
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:  # fmt: skip
        try:
            printed, complaint = process.communicate(timeout=timeout_s)
        except subprocess.TimeoutExpired:
            _end(process)
            raise LinkError(
                f"{flag}: {command!r} was silent for {timeout_s:g} s; mend it, or raise --timeout"
            ) from None
        except BaseException:
            _end(process)
            raise
    if process.returncode:
        kind = InputError if process.returncode in _NOT_FOUND else LinkError
        said = f": {_last_line(complaint)[:200]}" if complaint.strip() else ""
        raise kind(f"{flag}: {command!r} failed with exit status {process.returncode}{said}")
    return printed


def read_command(
    command: str, told: Mapping[str, str], points: int | None, timeout_s: float
) -> Reading:
    printed = run_command(command, "--reader", told, timeout_s)
    try:
        if points:
            return answers.sweep(answers.numbers_in(printed), points)
        return answers.milliwatts_in(_last_line(printed))
    except answers.NotANumber:
        raise
    except ValueError:
        wanted = f"{points} pairs of real and imaginary parts" if points else "a power in dBm"
        said = repr(_last_line(printed)[:80]) if printed.strip() else "nothing"
        raise LinkError(f"--reader: {command!r} printed {said}; it must print {wanted}") from None


def read_function(function: Callable[[], object], points: int | None) -> Reading:
    result = function()
    try:
        if isinstance(result, str) and not points:
            return answers.milliwatts_in(result)
        if result is None:
            raise ValueError
        if points:
            values = np.ascontiguousarray(np.ravel(np.asarray(result)), complex)
            return answers.sweep(values.view(float), points)
        if np.iscomplexobj(np.asarray(result)):
            raise ValueError
        return answers.milliwatts(np.asarray(result, float).item(), "dBm")
    except answers.NotANumber:
        raise
    except (ValueError, TypeError):
        wanted = f"{points} complex values" if points else "a power in dBm"
        mend = "" if points else ", or with points=N that many complex values"
        raise InputError(f"reader: returned {repr(result)[:80]}; return {wanted}{mend}") from None


def _end(process: subprocess.Popen[str]) -> None:
    """With all that the shell started."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]

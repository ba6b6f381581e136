"""Signs in the readings that the bench itself is wrong, each with what to do about it."""

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.bench.rig import BenchError, Reading

# Beams this far apart, read this steadily, need no closer look. Random beams spread by 5.6 dB.
_PLAIN_SPREAD_DB = 2.0
_PLAIN_NOISE_DB = 0.7
_LEAST_CONTRAST = 1.6  # of the beams' spread to one beam's; lower admits more pure noise
_NOISE_ALONE_DB = 2.0  # one beam scatters this much only where noise is most of what is read

# Overload shows as a crowd at the top, though the other readings range far below.
_CROWD = 5
_CROWD_SHARE = 0.25
_CROWD_DEPTH_DB = 6.0
_WIDEST_CROWD_DB = 0.3

_JUMP_DB = 3.0  # from one reading of the reference to the next, this is too quick for drift
_JUMP_IN_NOISES = 7.0
_LIKENESS = 0.15  # of the field: 1.3 dB or 9 degrees


def plainly_follows(levels_db: Floats, repeats_db: Floats) -> bool:
    """Whether the readings of varied beams, and repeats of one, leave no doubt of a signal."""
    return bool(levels_db.std() > _PLAIN_SPREAD_DB and _scatter(repeats_db) < _PLAIN_NOISE_DB)


def require_following(levels_db: Floats, repeats_db: Floats) -> None:
    """Varied beams must differ by more than one beam differs from itself."""
    spread = float(levels_db.std(ddof=1))
    noise = _scatter(np.delete(repeats_db, wild_repeats(repeats_db)))
    if spread > _LEAST_CONTRAST * noise + 1e-6 and noise <= _NOISE_ALONE_DB:
        return
    level = f"{np.median(levels_db):.1f}"
    if noise > _NOISE_ALONE_DB:
        raise BenchError(
            f"no signal: one beam, read {len(repeats_db)} times, scatters by {noise:.1f} dB "
            f"around a level of {level}, as noise alone does\n"
            "Check that the source is on and at the carrier, and that the probe is connected. "
            "If the signal is only weak, raise --average. If the reading lags, raise --settle."
        )
    raise BenchError(
        f"the reading ignores the board: beams that should differ all read {level}, "
        f"give or take {spread:.2f} dB, and one beam alone varies by {noise:.2f} dB\n"
        "Either there is no signal (check the source, its frequency and the probe's cable), or "
        "the receiver is overloaded, or the signal goes round the board, or the chips do not "
        "take their words (check their power and latch line, and try --startup)."
    )


def require_headroom(levels_db: Floats, noise_db: float) -> None:
    """Varied beams must not pile up under a ceiling."""
    top = levels_db.max()
    crowd = np.count_nonzero(levels_db >= top - min(3 * noise_db + 0.01, _WIDEST_CROWD_DB))
    deep = np.count_nonzero(levels_db < top - _CROWD_DEPTH_DB) > 1
    if deep and (crowd >= max(_CROWD, _CROWD_SHARE * len(levels_db)) or _is_clipped(levels_db)):
        raise BenchError(
            f"overload: {crowd} of {len(levels_db)} different beams all read {top:.1f}, and none "
            "reads more\nPut an attenuator before the receiver, or lower the source's power."
        )


def _is_clipped(levels_db: Floats) -> bool:
    """Whether the top reading repeats exactly, from a receiver whose other readings do not."""
    rest = levels_db[levels_db < levels_db.max()]
    return len(levels_db) - len(rest) >= _CROWD and len(np.unique(rest)) > 0.9 * len(rest)


def has_jump(repeats_db: Floats, noise_db: float) -> bool:
    return bool(np.any(np.abs(np.diff(repeats_db)) > max(_JUMP_DB, _JUMP_IN_NOISES * noise_db)))


def wild_repeats(repeats_db: Floats) -> list[int]:
    """Readings of the reference that stand alone, far from those around them."""
    windows = np.lib.stride_tricks.sliding_window_view(repeats_db, 5)
    around = np.pad(np.median(windows, axis=1), 2, mode="edge")
    # Drift widens the first of these, and each outlier spoils two steps of the second.
    usual = min(
        np.sqrt(2) * np.median(np.abs(repeats_db - np.median(repeats_db))), _usual_step(repeats_db)
    )
    limit = max(_JUMP_DB / 2, _JUMP_IN_NOISES * usual)
    apart = np.pad(np.abs(np.diff(repeats_db)) > limit / 2, 1, constant_values=True)
    alone = apart[:-1] & apart[1:]
    return np.flatnonzero(alone & (np.abs(repeats_db - around) > limit)).tolist()


def require_no_jump(repeats_db: Floats, noise_db: float | None) -> None:
    if has_jump(repeats_db, _usual_step(repeats_db) if noise_db is None else noise_db):
        step = np.abs(np.diff(repeats_db)).argmax()
        raise BenchError(
            f"the bench changed during the run: the reference beam went from "
            f"{repeats_db[step]:.1f} to {repeats_db[step + 1]:.1f}, too quickly for drift\n"
            "Check that the source is still on, and that no cable, probe or person has moved. "
            "A reading that lags behind the beam looks like this too: raise --settle."
        )


def moved_together(one_db: float, other_db: float) -> bool:
    """Whether two beams' changes of level are one change of the bench."""
    return abs(other_db - one_db) < abs(one_db) / 2


def alike(before: Reading, after: Reading) -> bool:
    """Whether two readings could be of one beam on one bench."""
    if not np.iscomplexobj(before):
        before, after = np.sqrt(before), np.sqrt(after)
    return bool(np.linalg.norm(after - before) <= _LIKENESS * np.linalg.norm(before))


def _usual_step(repeats_db: Floats) -> float:
    return float(np.median(np.abs(np.diff(repeats_db))))


def _scatter(repeats_db: Floats) -> float:
    """From one reading to the next, so that a slow drift does not count."""
    return float(np.sqrt(np.mean(np.diff(repeats_db) ** 2) / 2))

"""A matrix of S-parameters over frequency, and the choice of the path through it."""

import re
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, decibels, power_of
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.labels import Label
from ttdcompiler.calibration.sources.sweeps import Source, Sweep

Ports = tuple[int, int]  # out and in, counted from 1

# How much stronger another path must be to cast doubt on S21. An amplifier measured backward is
# far below its other direction; a multi-port's isolation may be as poor as 15 dB.
_BACKWARD_DB, _OTHER_PATH_DB = 20, 6
_SAME_DB = 1
_WIDEST_FEED_DB = 30  # between a feed's strongest path and its weakest


@dataclass(frozen=True)
class Network:
    origin: str
    name: str
    file: str
    frequencies: Floats
    s: Complexes  # [frequency, out, in]; zero where a parameter is absent

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    @property
    def levels_db(self) -> Floats:
        """[out, in] mean power of each transmission. Reflections count as nothing."""
        return decibels(power_of(self.s).mean(axis=0) * (1 - np.eye(self.ports)))


def ports_named(parameter: str) -> Ports:
    match = re.fullmatch(r"s\(?(?:([1-9])([1-9])|([1-9]\d?)[,_]([1-9]\d?))\)?", parameter, re.I)
    if not match:
        raise InputError(f"--parameter: {parameter!r} is no S-parameter; write S21 or S12,1")
    return int(match[1] or match[3]), int(match[2] or match[4])


def name_of(ports: Ports) -> str:
    return "S{}{}".format(*ports) if max(ports) < 10 else "S{},{}".format(*ports)


def default_path(levels_db: Floats, origin: str) -> Ports:
    """S21, or S11 of a one-port, unless the signal plainly takes another way."""
    if len(levels_db) == 1:
        return 1, 1
    # Of two equal directions, name the one that leads away from the lower port.
    forward = np.tril(np.full(levels_db.shape, _SAME_DB))
    out, into = divmod(int((levels_db + forward).argmax()), len(levels_db))
    margin = _BACKWARD_DB if len(levels_db) == 2 else _OTHER_PATH_DB
    if levels_db[out, into] > levels_db[1, 0] + margin:
        other = name_of((out + 1, into + 1))
        raise InputError(
            f"{origin}: S21 is {levels_db[1, 0]:z.0f} dB and {other} is "
            f"{levels_db[out, into]:z.0f} dB, so the through path seems to be {other}; pass "
            f"--parameter {other}, or --parameter S21 if that is meant"
        )
    return 2, 1


def sweep_through(network: Network, ports: Ports, label: Label | None = None) -> Sweep:
    name, origin = name_of(ports), network.origin
    if max(ports) > network.ports:
        raise InputError(f"{origin}: holds no {name}; check the file, or pass --parameter")
    values = network.s[:, ports[0] - 1, ports[1] - 1]
    if not values.any():
        raise InputError(f"{origin}: {name} is zero throughout; pass another as --parameter")
    return Sweep(
        origin=f"{origin}: {name}" if label else origin,
        name=network.name,
        file=f"{network.file}: {name}" if label else network.file,
        label=label,
        frequencies=network.frequencies,
        phase_deg=np.angle(values, deg=True),
        loss_db=-decibels(power_of(values)),
    )


def add_feed_paths(network: Network, feed_port: int | None, source: Source) -> None:
    """One port of the network feeds all the others, which are the antennas in their order."""
    levels = network.levels_db
    either_way = np.maximum(levels, levels.T)
    np.fill_diagonal(either_way, np.nan)
    typical, weakest = np.nanmean(either_way, axis=0), np.nanmin(either_way, axis=0)
    if feed_port is None:
        hub = int(np.flatnonzero(typical >= typical.max() - _SAME_DB)[0])
        if weakest[hub] < np.nanmax(either_way) - _WIDEST_FEED_DB:
            raise InputError(
                f"{network.origin}: none of its {network.ports} ports feeds all the others; pass "
                "the feed's common port as --feed-port, or save one file for each antenna"
            )
    elif feed_port > network.ports:
        raise InputError(f"--feed-port: {network.origin} has only {network.ports} ports")
    else:
        hub = feed_port - 1
    others = [port for port in range(network.ports) if port != hub]
    receives = levels[hub, others].mean() > levels[others, hub].mean() + _OTHER_PATH_DB
    paths = [(hub + 1, port + 1) if receives else (port + 1, hub + 1) for port in others]
    source.sweeps += [sweep_through(network, p, Label(str(n))) for n, p in enumerate(paths)]
    source.antenna_word = "antenna"
    source.notes.append(
        f"port {hub + 1} is taken as the feed's common port, so {name_of(paths[0])} to "
        f"{name_of(paths[-1])} are antennas 0 to {len(paths) - 1}; --feed-port names another"
    )


def from_pairs(first: Floats, second: Floats, form: str) -> Complexes:
    """`form` is "ri", "ma" or "db"; angles are in degrees."""
    if form == "ri":
        return np.asarray(first + 1j * second)
    size = 10 ** (np.minimum(first, 1000) / 20) if form == "db" else first
    return np.asarray(size * np.exp(1j * np.radians(second)))


def checked(network: Network) -> Network:
    frequencies = network.frequencies
    if not len(frequencies):
        raise InputError(f"{network.origin}: holds no data; export it again")
    if not ((frequencies >= 0) & (frequencies < 1e15)).all() or not (abs(network.s) < 1e9).all():
        raise InputError(f"{network.origin}: has NaN or numbers out of all range; export it again")
    return network

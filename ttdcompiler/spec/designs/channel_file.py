"""A user's own channel arrays, from an .npz file."""

import io
import math
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import read_bytes
from ttdcompiler.spec.values import limits

_AXES = {
    "G": ("panel", "subcarrier", "element", "antenna"),
    "f": ("panel", "subcarrier", "user", "element"),
    "direct": ("subcarrier", "user", "antenna"),
}
_LAYOUT_OF = {name: f"{name}[{', '.join(axes)}]" for name, axes in _AXES.items()}
_LAYOUT = f"{_LAYOUT_OF['G']} and {_LAYOUT_OF['f']}"


@dataclass(frozen=True, eq=False)
class ChannelArrays:
    """The channel is `direct` plus the sum over panels of f diag(phi) G, with no conjugates."""

    to_panel: Complexes
    to_user: Complexes
    direct: Complexes | None = None


def read_channels(path: Path) -> ChannelArrays:
    data = read_bytes(path, limits.CHANNEL_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = ["G", "f", "direct"] if "direct.npy" in archive.namelist() else ["G", "f"]
            return ChannelArrays(*(_read_array(archive, name, path) for name in names))
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and numpy each have their own
        raise InputError(
            f"{path}: not a readable .npz file ({error}); save {_LAYOUT} with numpy.savez"
        ) from None


def _read_array(archive: zipfile.ZipFile, name: str, path: Path) -> Complexes:
    if f"{name}.npy" not in archive.namelist():
        raise InputError(f"{path}: {name}: missing; save {_LAYOUT}")
    # The header is judged first, because a small archive can claim a huge array.
    with archive.open(f"{name}.npy") as member:
        first = np.lib.format.read_magic(member) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(member)
    if dtype.kind not in "iufc" or len(shape) != len(_AXES[name]) or not all(shape):
        raise InputError(
            f"{path}: {name}: is {dtype} of shape {shape}; save numbers as {_LAYOUT_OF[name]}"
        )
    limits.enforce(
        f"{path}: {name}: its size", 16 * math.prod(shape), limits.CHANNEL_BYTES, "use less"
    )
    with archive.open(f"{name}.npy") as member:
        values = np.lib.format.read_array(member, allow_pickle=False).astype(np.complex128)
    if not (np.abs(values) < 1e12).all():
        raise InputError(f"{path}: {name}: holds NaN, infinite or absurd values; remove them")
    return values

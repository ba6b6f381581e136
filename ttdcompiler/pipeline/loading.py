"""Storing an image, and opening it again."""

import os
from pathlib import Path

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.image import Image
from ttdcompiler.image.reading import read_image
from ttdcompiler.image.writing import write_image
from ttdcompiler.lower.problem import lower
from ttdcompiler.pipeline.judging import judged

ImageLike = Image | StrPath
"""An image, or the path of an image.json or of its folder."""

_JUDGED_AFRESH = (
    "this image was stored with a verdict that looked at the subcarriers alone, so it was judged "
    "afresh over the whole band; compiling it again may find better words"
)


def save_image(image: ImageLike, folder: StrPath) -> Path:
    """Write image.json and words.csv, each whole or not at all.

    Parameters
    ----------
    image : Image or path
        The image. A path copies a stored one, in today's format.
    folder : path
        Where to write. It is made if need be.

    Returns
    -------
    Path
        That of image.json.

    Raises
    ------
    InputError
        If the folder cannot be written.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> ttdcompiler.save_image(image, "build").name
    'image.json'
    """
    return write_image(as_image(image), folder)


def load_image(path: StrPath, *, progress: Progress = no_progress) -> Image:
    """Read a stored image. One of format version 1 is judged afresh, over the whole band.

    Parameters
    ----------
    path : path
        An image.json, or its folder.
    progress : function
        Called with the task's name, the work done and the work in all.

    Returns
    -------
    Image

    Raises
    ------
    InputError
        If the file is missing, damaged, edited, or of a newer version.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=[-20, 20])
    >>> ttdcompiler.load_image(ttdcompiler.save_image(image, "build"))
    <Image for 'cn0566': 2 beams at 10.25 GHz, 500 MHz wide, verified, gain from -0.00... dB>
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: must be that of an image.json, not a {type(path).__name__}")
    stored = read_image(path)
    if isinstance(stored, Image):
        return stored
    return judged(stored, lower(stored.job), [_JUDGED_AFRESH], progress)


def as_image(image: ImageLike) -> Image:
    if isinstance(image, Image):
        return image
    if isinstance(image, str | os.PathLike):
        return load_image(image)
    raise InputError(
        f"image: must be an Image or the path of an image.json, not a {type(image).__name__}"
    )

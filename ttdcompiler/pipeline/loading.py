"""Opening a stored image."""

import os

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.image import Image
from ttdcompiler.image.reading import read_image

ImageLike = Image | StrPath
"""An image, or the path of an image.json or of its folder."""


def load_image(path: StrPath) -> Image:
    """Read an image.json, or the one in a folder."""
    return read_image(path)


def as_image(image: ImageLike) -> Image:
    if isinstance(image, Image):
        return image
    if isinstance(image, str | os.PathLike):
        return load_image(image)
    raise InputError(
        f"image: must be an Image or the path of an image.json, not a {type(image).__name__}"
    )

"""A scene: a base station that reaches its users by way of RIS panels, and perhaps directly."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    NOT_NEGATIVE,
    Decibels,
    Delay,
    Flag,
    Index,
    Length,
    Model,
    Name,
    Position,
    Power,
    Whole,
    refuse,
)

Component = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Vector = tuple[Component, Component, Component]
PathCount = Annotated[Whole, Field(ge=1, le=limits.PATHS)]
PathGain = Annotated[Decibels, Field(ge=-300, le=100)]
ElementGain = Annotated[Decibels, Field(ge=-100, le=100)]
Weight = Annotated[float, Field(strict=True, ge=0, le=1e6)]
ObjectiveName = Literal["sum", "fair"]

_KEYS_BESIDE_CHANNELS = {"power", "noise", "seed", "channels", "objective", "user_weights"}


def _numbers(value: object) -> object:
    """A list, an array, or the text "1, 1, 4" of a flag."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if not isinstance(value, str):
        return value
    try:
        return [float(item) for item in re.split(r"[,;\s]+", value.strip("[] "))]
    except ValueError:
        raise ValueError("must be one number for each user, such as 1,1,4,1") from None


def _need_direction(key: str, vector: Vector) -> None:
    if np.linalg.norm(vector) < 1e-9:
        refuse([f"{key}: has no length; give a direction such as [1, 0, 0]"])


class BaseStation(Model):
    position: Position
    axis: Vector = (1.0, 0.0, 0.0)
    up: Vector = (0.0, 0.0, 1.0)
    gain: ElementGain = 0.0

    @model_validator(mode="after")
    def _oriented(self) -> Self:
        _need_direction("axis", self.axis)
        return self


class PlacedPanel(Model):
    name: Name | None = None
    position: Position
    normal: Vector
    up: Vector = (0.0, 0.0, 1.0)
    gain: ElementGain = 0.0
    gain_to_panel: PathGain | None = None
    gain_to_user: PathGain | None = None

    @model_validator(mode="after")
    def _oriented(self) -> Self:
        _need_direction("normal", self.normal)
        return self


class User(Model):
    """One user, or `count` of them drawn evenly from a level disc around `position`."""

    position: Position
    count: Annotated[Whole, Field(ge=1, le=limits.USERS)] = 1
    radius: Annotated[Length, NOT_NEGATIVE] = 0.0
    gain: ElementGain = 0.0
    weight: Weight = 1.0
    direct: Flag | None = None
    gain_direct: PathGain | None = None


class Scene(Model):
    power: Power
    noise: Power
    seed: Index = 0
    objective: Annotated[ObjectiveName, ANY_CASE] = "sum"
    user_weights: Annotated[tuple[Weight, ...], BeforeValidator(_numbers)] | None = None
    channels: str | None = None
    gain_to_panel: PathGain | None = None
    gain_to_user: PathGain | None = None
    paths_to_panel: PathCount = 1
    paths_to_user: PathCount = 1
    direct: Flag | None = None
    gain_direct: PathGain | None = None
    paths_direct: PathCount = 1
    scatter_gain: ElementGain = -15.0
    delay_spread: Annotated[Delay, Field(ge=0, le=1e-3)] = 1e-9
    base_station: BaseStation | None = None
    panels: Annotated[tuple[PlacedPanel, ...], Field(alias="panel")] = ()
    users: Annotated[tuple[User, ...], Field(alias="user")] = ()

    @property
    def user_count(self) -> int:
        return sum(user.count for user in self.users)

    def all_weights(self, users: int) -> tuple[float, ...]:
        """One for each user. `users` is their count, which a channels file may have set."""
        own = tuple(user.weight for user in self.users for _ in range(user.count))
        return self.user_weights or own or (1.0,) * users

    def reaches_directly(self, user: User) -> bool:
        """A stated gain asks for the path too. A user's own keys go before the scene's."""
        for table in (user, self):
            if table.direct is not None:
                return table.direct
            if table.gain_direct is not None:
                return True
        return False

    @property
    def has_direct_path(self) -> bool:
        return any(self.reaches_directly(user) for user in self.users)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse([*self._source_problems(), *self._weight_problems()])
        return self

    def _source_problems(self) -> Iterator[str]:
        if self.channels is not None:
            for key in sorted(self.as_table().keys() - _KEYS_BESIDE_CHANNELS):
                mend = "save an array `direct` in that file" if "direct" in key else "remove it"
                yield f"{key}: has no effect beside `channels`; {mend}"
            return
        needed = {"base_station": self.base_station, "panel": self.panels, "user": self.users}
        yield from (
            f"{key}: missing; add it, or give `channels`" for key in needed if not needed[key]
        )
        yield from limits.excess(
            "user: the count of users", self.user_count, limits.USERS, "use fewer"
        )
        if self.paths_direct > 1 and self.direct is None and not self.has_direct_path:
            yield "paths_direct: no user has a direct path; add `direct = true`, or remove it"

    def _weight_problems(self) -> Iterator[str]:
        if self.user_weights is not None:
            if any("weight" in user.model_fields_set for user in self.users):
                yield "user_weights: a user also has a `weight`; give the weights in one place"
            if not any(self.user_weights):
                yield "user_weights: no user counts; give at least one a weight above 0"
        elif self.users and not any(user.weight for user in self.users):
            yield "user: no user counts; give at least one a weight above 0"

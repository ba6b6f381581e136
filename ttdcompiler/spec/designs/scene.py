"""A scene: a base station that reaches its users by way of RIS panels."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    NOT_NEGATIVE,
    Decibels,
    Delay,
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


class Scene(Model):
    power: Power
    noise: Power
    seed: Index = 0
    channels: str | None = None
    gain_to_panel: PathGain | None = None
    gain_to_user: PathGain | None = None
    paths_to_panel: PathCount = 1
    paths_to_user: PathCount = 1
    scatter_gain: ElementGain = -15.0
    delay_spread: Annotated[Delay, Field(ge=0, le=1e-3)] = 1e-9
    base_station: BaseStation | None = None
    panels: Annotated[tuple[PlacedPanel, ...], Field(alias="panel")] = ()
    users: Annotated[tuple[User, ...], Field(alias="user")] = ()

    @property
    def user_count(self) -> int:
        return sum(user.count for user in self.users)

    @model_validator(mode="after")
    def _placed_or_given(self) -> Self:
        if self.channels is not None:
            idle = self.as_table().keys() - {"power", "noise", "seed", "channels"}
            refuse([f"{key}: has no effect beside `channels`; remove it" for key in sorted(idle)])
            return self
        needed = {"base_station": self.base_station, "panel": self.panels, "user": self.users}
        refuse(
            [f"{key}: missing; add it, or give `channels`" for key in needed if not needed[key]]
            + limits.excess("user: the count of users", self.user_count, limits.USERS, "use fewer")
        )
        return self

"""The base of every input model, its field types, and errors in the user's terms."""

import os
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)
from pydantic_core import core_schema

from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.base.files import UNREADABLE
from ttdcompiler.spec.values import quantities as q

Table = dict[str, Any]
FORMAT_VERSION = 1
_DEEPEST_KEY = 12  # no model nests its tables and lists this far


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        allow_inf_nan=False,
    )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Without the cached properties, which were worked out from the fields of the original."""
        copy = super().model_copy(update=update, deep=deep)
        for cached in vars(copy).keys() - type(self).model_fields.keys():
            del vars(copy)[cached]
        return copy

    def as_table(self) -> Table:
        """What a file would say: keys that were given, quantities with their units."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)


class _Units:
    """Annotation that makes a float field read and write a quantity of one dimension."""

    def __init__(self, dimension: q.Dimension) -> None:
        self.dimension = dimension

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(
            self.dimension.parse,
            serialization=core_schema.plain_serializer_function_ser_schema(
                self.dimension.exact, when_used="json"
            ),
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        number = {"type": "number"} if self.dimension.bare_unit else {"const": 0}
        return {"anyOf": [{"type": "string"}, number], "examples": [self.dimension.example]}


def _positive(value: float) -> float:
    if value < 1e-18:
        raise ValueError("must be above zero")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("must not be negative")
    return value


def _printable(text: str) -> str:
    if not text.strip() or len(text) > 80:
        raise ValueError("a name has 1 to 80 characters")
    if UNREADABLE in text:
        raise ValueError("is in a code page that cannot be told; save the file as UTF-8")
    if any(unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") for char in text):
        raise ValueError(f"{text!r} holds a line break or control character; remove it")
    return text


def _readable_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"format version {version} is newer than this ttdcompiler reads "
            f"({FORMAT_VERSION}); upgrade ttdcompiler"
        )
    return version


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _path_as_text(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _lowercase(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class _OneOrMany:
    """Annotation for a tuple field that also takes a single item."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(_as_list).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        many = handler(schema)
        return {"anyOf": [many["items"], many]}


ONE_OR_MANY = _OneOrMany()
ANY_CASE = BeforeValidator(_lowercase)
POSITIVE = AfterValidator(_positive)
NOT_NEGATIVE = AfterValidator(_not_negative)

Frequency = Annotated[float, _Units(q.FREQUENCY)]
Delay = Annotated[float, _Units(q.DELAY)]
Length = Annotated[float, _Units(q.LENGTH)]
Power = Annotated[float, _Units(q.POWER)]
Voltage = Annotated[float, _Units(q.VOLTAGE)]
Degrees = Annotated[float, _Units(q.ANGLE)]
Decibels = Annotated[float, _Units(q.DECIBELS)]
Fraction = Annotated[float, _Units(q.FRACTION)]
Loss = Annotated[Decibels, NOT_NEGATIVE]
Position = tuple[Length, Length, Length]
Whole = Annotated[int, Field(strict=True)]
Index = Annotated[int, Field(strict=True, ge=0, lt=1 << 32)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, AfterValidator(_printable)]
Version = Annotated[int, Field(strict=True, ge=1), AfterValidator(_readable_version)]
Texts = Annotated[tuple[Annotated[str, BeforeValidator(_path_as_text)], ...], ONE_OR_MANY]

ModelT = TypeVar("ModelT", bound=Model)


def refuse(problems: list[str]) -> None:
    """Inside a validator: report these "key: problem" lines, if there are any."""
    if problems:
        raise _Refusal(problems)


class _Refusal(ValueError):
    def __init__(self, problems: list[str]) -> None:
        self.problems = problems


def validate(model: type[ModelT], table: object, source: object) -> ModelT:
    """The model, or an InputError that names `source` and every key at fault."""
    try:
        try:
            return model.model_validate(table)
        except ValidationError:  # looking for numpy's types first would slow every large file
            return model.model_validate(_without_numpy(table))
    except ValidationError as error:
        details = error.errors(include_url=False)
        # A list whose items failed is also reported as too short, which would only mislead.
        parents = {detail["loc"][:n] for detail in details for n in range(len(detail["loc"]))}
        raise InputError(
            *(
                f"{source}: {line}"
                for detail in details
                if not (detail["type"] == "too_short" and detail["loc"] in parents)
                for line in _explain(model, detail)
            )
        ) from None


def _without_numpy(value: object, depth: int = 0) -> object:
    """With Python's numbers and lists in place of numpy's, which callers pass unawares."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict) and depth < _DEEPEST_KEY:
        return {key: _without_numpy(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple) and depth < _DEEPEST_KEY:
        return [_without_numpy(item, depth + 1) for item in value]
    return value


def _explain(model: type[Model], detail: Mapping[str, Any]) -> list[str]:
    location = detail["loc"]
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    path = path.removeprefix(".")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, _Refusal):
        return [f"{path}.{problem}" if path else problem for problem in cause.problems]
    if cause is not None:
        message = str(cause)
    elif detail["type"] == "extra_forbidden":
        message = f"unknown key; {_mend_for_unknown_key(model, location)}"
    elif detail["type"] == "missing":
        too_few = isinstance(location[-1], int)
        message = "missing; the list is too short" if too_few else "missing; add it"
    elif detail["type"] == "too_long":
        most = detail["ctx"]["max_length"]
        message = f"lists {len(detail['input']):,}, and the limit is {most:,}; list fewer"
    elif detail["type"] == "too_short":
        message = f"lists {len(detail['input'])}; give at least {detail['ctx']['min_length']}"
    else:
        message = _PLAIN_WORDS.get(detail["type"]) or detail["msg"].replace("Input should", "must")
        message = f"{message}, not {_brief(detail['input'])}"
    return [f"{path}: {message}" if path else message]


_PLAIN_WORDS = {
    "tuple_type": "must be a list (a list of tables is written [[like_this]])",
    "model_type": "must be a table",
    "int_type": "must be a whole number without quotes",
    "bool_type": "must be true or false",
}


def _brief(value: object) -> str:
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else f"a list of {len(value)}"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    return repr(value)[:40]


def _mend_for_unknown_key(root: type[Model], location: tuple[int | str, ...]) -> str:
    *parents, key = (part for part in location if isinstance(part, str))
    model = root
    for parent in parents:
        model = _model_in(_keys(model).get(parent)) or model
    if parents and key in _keys(root):
        return "it belongs at the top of the file, above the first [table]"
    for table, annotation in _keys(model).items():
        if (inner := _model_in(annotation)) and key in _keys(inner) and not parents:
            return f"it belongs in a table, such as [{table}]"
    return suggest(key, _keys(model))


def _keys(model: type[Model]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _model_in(annotation: Any) -> type[Model] | None:
    if isinstance(annotation, type) and issubclass(annotation, Model):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)

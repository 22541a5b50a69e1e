"""What the keywords take."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias


class SupportsArray(Protocol):
    def __array__(self) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Array: TypeAlias = SupportsArray | Sequence[Any]
Data: TypeAlias = FilePath | Sequence[Array] | Mapping[str, Array] | SupportsArray
Weights: TypeAlias = FilePath | Mapping[str, Array] | Sequence[Array]
Grid: TypeAlias = Mapping[str, Any]


class Setting(NamedTuple):
    kind: Literal["text", "bool", "int", "float", "ints", "floats"]
    default: str

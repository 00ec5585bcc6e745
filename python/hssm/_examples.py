"""From texts, arrays, ragged lists and DataFrames to examples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hssm import _native
from hssm._errors import InputError, InputTypeError

SHAPES = "a list of texts, [examples, values], or [examples, steps, channels]"


@dataclass(frozen=True)
class Examples:
    """Examples in Rust's hands, and what their container said of them."""

    inputs: _native.Inputs
    count: int
    #: The values in each row, if they came as a table of numbers.
    columns: int | None = None
    #: The names of the channels, if they had any.
    channels: list[str] = field(default_factory=list)


def read(data: Any, channels: Sequence[str] | None = None) -> Examples:
    """Reads all that the package takes as examples. Named columns are put in the order of `channels`."""
    if hasattr(data, "toarray"):
        raise InputTypeError("sparse input is not supported; pass its .toarray()")
    if isinstance(data, str | bytes | Mapping | set | frozenset) or data is None:
        raise InputTypeError(f"the examples are {SHAPES}, not one {type(data).__name__}")

    if column_names(data) is not None and len(data) > 0 and is_series(np.asarray(data)[0, 0]):
        data = pick(data, channels)
        recordings = [np.stack([numbers(cell) for cell in row], -1) for row in np.asarray(data)]
        return series(recordings, column_names(data))
    if hasattr(data, "__array__"):
        data = np.asarray(data)
    if isinstance(data, np.ndarray) and data.ndim == 0:
        raise InputTypeError(f"the examples are {SHAPES}, not one value")

    rows = list(data)
    if not rows:
        raise InputError("there are no examples")
    if any(isinstance(only(row), str) for row in rows):
        return texts([only(row) for row in rows])
    if channels is None:
        channels = column_names(rows[0])
    return series([numbers(pick(row, channels)) for row in rows], channels)


def column_names(table: Any) -> list[str] | None:
    """Those of a DataFrame whose columns all have names."""
    names = list(getattr(table, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def pick(table: Any, names: Sequence[str] | None) -> Any:
    """These columns of a DataFrame, in this order. Anything with no names stays as it is."""
    found = column_names(table)
    if names is None or found is None:
        return table
    if missing := [name for name in names if name not in found]:
        raise InputError(f"the columns {missing} are missing; there are {found}")
    return table[list(names)]


def texts(rows: list[Any]) -> Examples:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, str):
            raise InputTypeError(f"example {number} is {row!r:.40}, and others are texts")
    return Examples(_native.Inputs.texts(rows), len(rows))


def series(rows: list[NDArray[np.float32]], channels: Sequence[str] | None) -> Examples:
    """A row with one dimension is one channel, or a vector."""
    for number, row in enumerate(rows, 1):
        if row.ndim not in (1, 2):
            raise InputError(
                f"example {number} has {row.ndim} dimensions. Reshape your data to {SHAPES}"
            )
        if row.shape[1:] != rows[0].shape[1:]:
            raise InputError(
                f"example {number} has the shape {row.shape}, and the first {rows[0].shape}"
            )
        if row.size == 0:
            raise InputError(
                f"example {number} has 0 feature(s) (shape={(len(rows), *row.shape)}) "
                "while a minimum of 1 is required."
            )

    is_table = rows[0].ndim == 1 and all(len(row) == len(rows[0]) for row in rows)
    width = rows[0].shape[1] if rows[0].ndim == 2 else 1
    inputs = _native.Inputs.samples(width, [row.tobytes() for row in rows])
    names = list(channels) if channels is not None and len(channels) == width else []
    return Examples(inputs, len(rows), len(rows[0]) if is_table else None, names)


def numbers(values: Any) -> NDArray[np.float32]:
    array = np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
    if array.dtype.kind == "c":
        raise InputError("Complex data not supported; give each part a channel")
    if array.dtype.kind in "SUmM" or (array.dtype == object and has_text(array)):
        raise InputError(
            "an example mixes numbers with text or dates; keep one column of text, or only numbers"
        )
    # A value beyond 32 bits becomes infinite, and is refused as that.
    with np.errstate(over="ignore"):
        return array.astype("<f4")


def has_text(array: NDArray[Any]) -> bool:
    return any(isinstance(value, str) for value in array.flat)


def is_series(cell: Any) -> bool:
    return np.ndim(cell) == 1


def only(row: Any) -> Any:
    """The cell of a row that has just one, as a table of texts does."""
    return row[0] if isinstance(row, np.ndarray | list | tuple) and len(row) == 1 else row

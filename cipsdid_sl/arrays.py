"""The array type used in annotations. Shapes are stated where arrays are made."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def to_list(values: Array) -> list[Any]:
    """`tolist` for an array with an axis, which NumPy 2.2 annotates as if it might have none."""
    found: Any = values.tolist()
    return found

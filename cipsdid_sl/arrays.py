"""The array type used in annotations, and cutting work on arrays into chunks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The two sizes of chunk, in numbers held by one array.
IN_CACHE = 2**16  # for plain arithmetic, which is quickest inside the processor's cache
IN_MEMORY = 2**20  # for work that is slow to start, and is cut up only to save memory


def chunks(count: int, width: int, size: int, fewest: int = 1) -> Iterator[slice]:
    """Slices over `count` items of `width` numbers each, with about `size` numbers in a slice."""
    step = max(size // max(width, 1), fewest)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def to_list(values: Array) -> list[Any]:
    """`tolist` for an array with an axis, which NumPy 2.2 annotates as if it might have none."""
    found: Any = values.tolist()
    return found


def count_true(values: Any) -> int:
    """How many of the values are true, or not 0."""
    return int(np.count_nonzero(values))  # noqa: TID251

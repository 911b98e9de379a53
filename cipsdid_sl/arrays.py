"""The array type used in annotations. Shapes are stated where arrays are made."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

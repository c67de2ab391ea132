"""Names for the array types that cross module borders, and the size of a chunk."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

CACHED_CELLS = 1 << 17  # a few arrays of this size stay in a core's cache


def rows_per_chunk(width: int, cells: int = 1 << 20) -> int:
    """How many rows of `width` cells make about `cells`; at least one."""
    return max(1, cells // max(1, width))


def row_chunks(rows: int, width: int, cells: int = CACHED_CELLS) -> list[slice]:
    """Cuts so many rows into chunks of about `cells`."""
    step = rows_per_chunk(width, cells)
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]

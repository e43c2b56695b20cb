"""What the methods compute with: index sets and their searches, GLOP, coordinates, and rounding error."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Ends = tuple[float, float]

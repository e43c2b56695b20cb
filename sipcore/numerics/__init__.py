"""What the methods compute with: index sets and their searches, GLOP, coordinates, and rounding error."""

from ..problem import Array, Ends

__all__ = ["Array", "Ends"]

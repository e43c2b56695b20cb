"""What the methods compute with: index sets and their searches, GLOP, coordinates, and rounding error."""

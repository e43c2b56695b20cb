"""The default method, phase 1, and the checker that gives every verdict."""

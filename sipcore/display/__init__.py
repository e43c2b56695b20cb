"""How a result shows itself: as text, as a picture, and as a replay of its run."""

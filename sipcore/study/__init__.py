"""What the notebooks share. The solvers import nothing from here."""

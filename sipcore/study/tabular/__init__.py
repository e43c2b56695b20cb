"""The parts of `sheets.read_table`, and the form of a results file."""

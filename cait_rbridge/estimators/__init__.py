"""Node estimates and split statistics, as NumPy functions of a `Trial`."""

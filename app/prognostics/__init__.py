"""The mathematics: NumPy and SciPy only, with no I/O, no clock and no global randomness."""

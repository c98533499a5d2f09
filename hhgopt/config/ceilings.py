"""Ceilings on what is accepted. Each lies well above real use."""

CONFIG_BYTES = 256_000
INPUT_BYTES = 100_000_000
RESULT_BYTES = 4_000_000_000
NESTING = 16
GRID_POINTS = 2**20
ANGULAR_MOMENTUM = 383
TIME_STEPS = 10_000_000
BAND_FREQUENCIES = 4000  # BFGS keeps a square matrix of this size
BANDS = 100
KNOTS = 400
PIXELS = 100_000
STARTS = 100_000
ENSEMBLE_SAMPLES = 41
SWEEP_POINTS = 1000
WORKERS = 1024
# Every dimensional setting lies within these, so that no product of a few can overflow.
SMALLEST = 1e-30
LARGEST = 1e30

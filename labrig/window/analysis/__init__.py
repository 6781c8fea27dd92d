"""The views that need no engine: recordings, reductions, calibrations and models."""

"""Run one question over a grid of values, on any number of cores, saving as it goes."""

from epitheory.studies.sweep.run import load_sweep, sweep
from epitheory.studies.sweep.table import Sweep

__all__ = ["Sweep", "load_sweep", "sweep"]

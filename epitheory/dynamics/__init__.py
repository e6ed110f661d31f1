"""The deterministic theories: time courses by integration, and end states without it."""

from epitheory.dynamics.predict import Curve, Prediction, predict
from epitheory.dynamics.solve import Solution, solve

__all__ = ["Curve", "Prediction", "Solution", "predict", "solve"]

"""Work a theory out: its time course, and an epidemic's start and end."""

from epitheory.dynamics.predict import predict
from epitheory.dynamics.prediction import Curve, Prediction
from epitheory.dynamics.solve import Solution, solve

__all__ = ["Curve", "Prediction", "Solution", "predict", "solve"]

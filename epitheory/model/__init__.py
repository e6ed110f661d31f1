"""Epidemic models: compartments, the reactions between them, their values and their start."""

from epitheory.model.model import BUILT_IN, Model, as_model
from epitheory.model.reactions import Reaction

__all__ = ["BUILT_IN", "Model", "Reaction", "as_model"]

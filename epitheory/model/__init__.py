"""Epidemic models: compartments and the reactions between them."""

from epitheory.model.reactions import BUILT_IN, Model, Reaction, as_model
from epitheory.model.transitions import Transition, transitions

__all__ = ["BUILT_IN", "Model", "Reaction", "Transition", "as_model", "transitions"]

"""Random graphs: by a rule of growth, from degrees, from a kernel, or by rewiring a given graph."""

from epitheory.generators.generate import generate
from epitheory.generators.generated import Generated

__all__ = ["Generated", "generate"]

"""Random graphs: by a rule of growth, from degrees, from a kernel, or by rewiring a given graph."""

from epitheory.generators.generated import Generated
from epitheory.generators.run import generate

__all__ = ["Generated", "generate"]

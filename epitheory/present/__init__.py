"""Tables, figures and output files. This layer knows nothing of what it shows."""

from epitheory.present.blocks import Block, Table, Text, figure
from epitheory.present.result import Progress, Result, plain, silent

__all__ = ["Block", "Progress", "Result", "Table", "Text", "figure", "plain", "silent"]

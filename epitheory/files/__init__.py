"""Read graphs, degrees and kernels from files, and save and load results.

A reader finds the format from the content. Where a file can be read two ways it refuses, and names the
setting that decides.
"""

from epitheory.files.graphs.read import read_edges, read_graph
from epitheory.files.saved import Saved, load, save
from epitheory.files.tables.degrees import read_degrees
from epitheory.files.tables.kernels import read_kernel

__all__ = ["Saved", "load", "read_degrees", "read_edges", "read_graph", "read_kernel", "save"]

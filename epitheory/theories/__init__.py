"""The theories. Each is the `THEORY` of the file that `NAMES` lists; listing it there is all that it takes.

This module loads no numerical library, so that the command line's help can read the list.
"""

NAMES = ("mixed", "annealed", "excess", "edge", "pairwise", "effective", "individual", "pair")

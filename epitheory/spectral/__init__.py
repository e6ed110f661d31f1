"""Perron roots, their bounds, scans over the cutoff, and the verdict on the threshold.

The connectivity matrix is k P(k'|k), with largest eigenvalue Λ. The branching matrix is (k'-1) P(k'|k),
with largest eigenvalue B.
"""

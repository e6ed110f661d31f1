"""Kernels P(k'|k)."""

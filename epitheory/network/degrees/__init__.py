"""Degree distributions P(k)."""

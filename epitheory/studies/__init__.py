"""Whole questions, each answered by one call."""

"""The engines on degree classes."""

"""The continuous-time engines on a graph."""

"""The discrete-time engine on a graph."""

"""Readers of graphs, one file for each format."""

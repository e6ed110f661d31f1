"""The inner loops of the graph generators."""

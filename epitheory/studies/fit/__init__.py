"""From observed degrees to a degree law."""

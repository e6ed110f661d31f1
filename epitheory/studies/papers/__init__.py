"""The figures of four texts, redrawn, and their claims beside our measurements."""

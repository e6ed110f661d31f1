"""The derivations, one file for each family."""

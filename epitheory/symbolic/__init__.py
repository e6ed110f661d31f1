"""Derivations, the formula catalogue, and the verifier. Nothing is loaded until it is asked for."""

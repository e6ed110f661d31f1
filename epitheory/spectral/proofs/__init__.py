"""Proofs that an eigenvalue diverges or stays bounded as the cutoff grows, for a physical kernel."""

"""Prove or refute a formula."""

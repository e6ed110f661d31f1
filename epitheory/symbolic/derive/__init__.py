"""Derive formulas in checked steps."""

"""How formulas behave as degrees grow without bound, for all values of their parameters.

The proofs behind the verdicts rest on this. It takes leading terms only, so it always ends soon, and it
raises `Unknown` rather than guess.
"""

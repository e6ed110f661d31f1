"""Compiled epidemic engines: arrays in, arrays out.

This package imports nothing of `epitheory`, which makes it an independent check of the theory. It is not
a public interface: use it through `epitheory.simulate`.
"""

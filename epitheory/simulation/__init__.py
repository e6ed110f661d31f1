"""Stochastic simulation: structures and models become arrays, and the engines' arrays become results."""

from epitheory.simulation.outcome import Estimate, Simulation
from epitheory.simulation.run import simulate

__all__ = ["Estimate", "Simulation", "simulate"]

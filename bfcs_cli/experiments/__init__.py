"""Simulation, evaluation and the experiments built on them."""

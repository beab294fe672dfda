"""Primitives for the makespan as the length of a tour."""

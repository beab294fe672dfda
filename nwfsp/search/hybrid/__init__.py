"""Compiled searches for the makespan of a plain hybrid flowshop."""

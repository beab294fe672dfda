"""Guessing: look at the cells, and draft the layouts with their open questions. Nothing here builds a shop."""

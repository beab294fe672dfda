"""Primitives for a plant, in which jobs skip machines and machines close. `completion` hands its goals on to these."""

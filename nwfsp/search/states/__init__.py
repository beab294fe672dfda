"""Primitives for a sequence whose times the distances do not give, so that each position has a state of the machines.

`completion` hands its goals on to these if jobs may wait, if they skip machines, or if machines close.
"""

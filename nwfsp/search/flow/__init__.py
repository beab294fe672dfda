"""Searches for a flowshop in which jobs may wait, and that has no skips, closed hours or release dates."""

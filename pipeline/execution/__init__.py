"""Runs on Ray: the driver dispatches, a task on each core supervises, and its runner process computes."""

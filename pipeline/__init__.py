"""The experiment: plan it, run it on Ray, store it and report it."""

"""What the user asks for: the experiment file, the presets and published results."""

from pipeline.experiment.request import MAX_RUNS, Entry, Experiment, Rule, Source, StudyRequest

__all__ = ["MAX_RUNS", "Entry", "Experiment", "Rule", "Source", "StudyRequest"]

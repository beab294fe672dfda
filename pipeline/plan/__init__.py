"""The runs that an experiment consists of, their ids, their batches and the time that they will take."""

from pipeline.experiment.planned import PlannedInstance
from pipeline.plan.runs import Plan, RunGroup, Study, Variant

__all__ = ["Plan", "PlannedInstance", "RunGroup", "Study", "Variant"]

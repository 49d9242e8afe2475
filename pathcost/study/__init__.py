"""The tables of a study, their schemas and checks, and the most-specific-row rule."""

from pathcost.study.study import Study

__all__ = ["Study"]

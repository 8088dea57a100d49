"""Figures for a paper. Each function returns a Matplotlib `Figure`; `save` writes it as PDF and PNG."""

from .maps import coverage
from .of_summaries import comparison, survival
from .of_sweeps import sweep_curves
from .of_traces import batteries, gantt, length_cdf
from .style import save

__all__ = ["batteries", "comparison", "coverage", "gantt", "length_cdf", "save", "survival", "sweep_curves"]

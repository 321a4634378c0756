"""Plots in one house style. Each takes a fit or a tidy table, and an optional `ax`."""

from bayesvs.plots.coefficients import plot_estimates
from bayesvs.plots.studies import plot_boxes, plot_lines
from bayesvs.plots.style import colour, label, panels, shared_legend, use_style

__all__ = [
    "colour",
    "label",
    "panels",
    "plot_boxes",
    "plot_estimates",
    "plot_lines",
    "shared_legend",
    "use_style",
]

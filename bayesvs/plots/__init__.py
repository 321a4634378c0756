"""Plots in one house style. Each takes a fit or a tidy table, and an optional `ax`."""

from bayesvs._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "coefficients": ["plot_estimates"],
        "fits": ["plot_coefficients", "plot_convergence", "plot_inclusion"],
        "paths": ["plot_cross_validation", "plot_path"],
        "predictions": ["plot_predictive_check"],
        "studies": ["plot_boxes", "plot_lines"],
        "style": ["colour", "label", "panels", "shared_legend", "use_style"],
    },
)

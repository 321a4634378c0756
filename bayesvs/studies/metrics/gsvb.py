"""What the studies of Komodromos et al. measure on a fit."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_fscore_support, roc_auc_score

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.metrics.sparsevb import prediction_error


def group_scores(fit: Any, groups: Array) -> Array:
    """Return each group's inclusion probability or, for a point estimate, whether it is in."""
    first = np.sort(np.unique(groups, return_index=True)[1])
    if hasattr(fit, "marginal_credible_sets"):
        return fit.inclusion_probabilities_[first]
    return 1.0 * np.isin(groups[first], groups[fit.coef_ != 0])


def grid_auc(scores: Array, active: Array) -> float:
    """Return the area under the ROC points of the rules score ≥ 0, 0.01, ..., 1.

    As in the paper's scripts the point (0, 0) is not added, so that a false group with score 1
    costs area. For scores of 0 and 1 this is (1 − FPR)(1 + TPR)/2.
    """
    selected = scores >= np.linspace(1, 0, 101)[:, None]
    return float(np.trapezoid(selected[:, active].mean(axis=1), selected[:, ~active].mean(axis=1)))


def group_recovery(fit: Any, data: Dataset) -> dict[str, float]:
    """Return the ℓ₂ error and the groups' AUC, with `coverage` and `set_size` for a posterior.

    The last two are means over the non-zero coefficients' 95% marginal credible sets.
    """
    truth, groups = np.asarray(data.coef), np.asarray(data.groups)
    active = np.isin(list(dict.fromkeys(groups)), groups[truth != 0])
    measures = {
        "l2_error": float(np.linalg.norm(fit.coef_ - truth)),
        "auc": grid_auc(group_scores(fit, groups), active),
    }
    if hasattr(fit, "marginal_credible_sets"):
        sets, effects = fit.marginal_credible_sets(0.95)[truth != 0], truth[truth != 0]
        measures["coverage"] = np.mean((sets.lower <= effects) & (effects <= sets.upper))
        measures["set_size"] = np.mean(sets.upper - sets.lower)
    return measures


def group_prediction(fit: Any, data: Dataset) -> dict[str, Any]:
    """Return the test error and the selected groups, and how 95% predictive intervals fare."""
    groups = np.asarray(data.groups)
    selected = np.array(list(dict.fromkeys(groups)))[group_scores(fit, groups) > 0.5]
    measures = {
        "mse": prediction_error(fit, data),
        "n_selected_groups": len(selected),
        "selected": selected.tolist(),
    }
    if hasattr(fit, "predict_interval"):
        lower, upper = fit.predict_interval(data.X_test).T
        measures["pp_coverage"] = np.mean((lower <= data.y_test) & (data.y_test <= upper))
        measures["pp_length"] = np.mean(upper - lower)
    return measures


def group_effects(fit: Any, data: Dataset) -> pd.DataFrame:
    """Return for each `group` whether it is `selected`, and its `norm` ‖Xₖβₖ‖/√n.

    A posterior adds the `lower` and `upper` end of the norm's 95% interval.
    """
    groups, X = np.asarray(data.groups), np.asarray(data.X)
    has_draws = hasattr(fit, "sample_posterior")
    coefs = np.vstack([fit.coef_, *(fit.sample_posterior(1000, 0) if has_draws else [])])
    rows = []
    for group, score in zip(dict.fromkeys(groups), group_scores(fit, groups), strict=True):
        root = np.linalg.qr(X[:, groups == group], mode="r") / np.sqrt(len(X))
        norm, *drawn = np.linalg.norm(coefs[:, groups == group] @ root.T, axis=1)
        rows.append({"group": group, "selected": score > 0.5, "norm": norm})
        if has_draws:
            rows[-1]["lower"], rows[-1]["upper"] = np.quantile(drawn, [0.025, 0.975])
    return pd.DataFrame(rows)


def classification_scores(y: Array, probability: Array) -> dict[str, float]:
    """Return precision, recall and F-score at 1/2, the AUC, and `rho_max`, for y of 0 and 1.

    `rho_max` is the largest correlation of y with the predicted class, over the thresholds 0.01,
    0.011, ..., 0.99.
    """
    scores = precision_recall_fscore_support(y, probability > 0.5, average="binary")
    predicted = probability > np.linspace(0.01, 0.99, 981)[:, None]
    covariance, spread = predicted @ (y - y.mean()) / len(y), predicted.std(axis=1) * y.std()
    return dict(zip(["precision", "recall", "f_score"], scores, strict=False)) | {
        "auc": roc_auc_score(y, probability),
        "rho_max": np.max(covariance / np.where(spread > 0, spread, 1)),
    }

"""What the studies of Komodromos et al. measure on a fit."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import precision_recall_fscore_support, roc_auc_score

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.metrics.sparsevb import prediction_error


def group_scores(fit: Any, groups: Array) -> Array:
    """Return each group's inclusion probability or, for a point estimate, whether it is in."""
    scores = getattr(fit, "inclusion_probabilities_", np.ravel(fit.coef_) != 0)
    return pd.Series(scores, dtype=float).groupby(groups, sort=False).max().to_numpy()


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

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.studies import group_recovery
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = GSVB(groups=data.groups).fit(data.X, data.y)
    >>> group_recovery(fit, data)["auc"]
    1.0
    """
    truth, groups = np.asarray(data.coef), np.asarray(data.groups)
    active = np.isin(list(dict.fromkeys(groups)), groups[truth != 0])
    measures = {
        "l2_error": float(np.linalg.norm(np.ravel(fit.coef_) - truth)),
        "auc": grid_auc(group_scores(fit, groups), active),
    }
    if hasattr(fit, "marginal_credible_sets"):
        sets, effects = fit.marginal_credible_sets(0.95)[truth != 0], truth[truth != 0]
        measures["coverage"] = np.mean((sets.lower <= effects) & (effects <= sets.upper))
        measures["set_size"] = np.mean(sets.upper - sets.lower)
    return measures


def package_sets(fit: Any, data: Dataset) -> dict[str, float]:
    """Return `coverage` and `set_size` of GSVB's 95% sets, made as the authors' package makes them.

    Where γ lies between 0.05 and 0.95, its interval holds γ − 0.05 of the slab, where 95% in all
    would need that over γ.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.studies import package_sets
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = GSVB(groups=data.groups).fit(data.X, data.y)
    >>> sorted(package_sets(fit, data))
    ['coverage', 'set_size']
    """
    effect = np.asarray(data.coef) != 0
    gamma, mean, std = (
        own[effect] for own in (fit.inclusion_probabilities_, fit.slab_means_, fit.slab_stds_)
    )
    mass = np.where(gamma > 0.95, 0.95 / np.maximum(gamma, 0.95), np.maximum(gamma - 0.05, 0))
    holds_zero = (gamma > 0.95) & (np.abs(mean) < std * stats.norm.ppf((1 + mass) / 2))
    half = std * stats.norm.ppf((1 + mass - holds_zero * (1 - gamma)) / 2)
    is_covered = np.abs(np.asarray(data.coef)[effect] - mean) <= half
    return {"coverage": float(is_covered.mean()), "set_size": float(2 * half.mean())}


def group_prediction(fit: Any, data: Dataset) -> dict[str, Any]:
    """Return the test error and the selected groups, and how 95% predictive intervals fare.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.studies import group_prediction, make_orthonormal_fold
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fold = make_orthonormal_fold(data, replicate=0)
    >>> fit = GSVB(groups=fold.groups).fit(fold.X, fold.y)
    >>> group_prediction(fit, fold)["n_selected_groups"]
    1
    """
    groups = np.asarray(data.groups)
    selected = np.array(list(dict.fromkeys(groups)))[group_scores(fit, groups) > 0.5]
    measures = {
        "mse": prediction_error(fit, data),
        "n_selected_groups": len(selected),
        "selected": selected.tolist(),
    }
    if hasattr(fit, "predict_interval"):
        measures |= _interval_scores(*fit.predict_interval(data.X_test).T, data.y_test)  # type: ignore[call-arg]
    return measures


def _interval_scores(lower: Array, upper: Array, y: Array) -> dict[str, float]:
    return {
        "pp_coverage": float(np.mean((lower <= y) & (y <= upper))),
        "pp_length": float(np.mean(upper - lower)),
    }


def package_intervals(fit: Any, data: Dataset) -> dict[str, float]:
    """Score 95% predictive intervals of GSVB on an orthonormal fold, made as the authors' are.

    Coefficients are drawn in the original basis, which is not centred, while the intercept stays
    fixed. GSVB-D keeps only the diagonal of each covariance in that basis, and GSVB-B draws with
    the transposed Cholesky factor.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.studies import make_orthonormal_fold, package_intervals
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fold = make_orthonormal_fold(data, replicate=0)
    >>> fit = GSVB(groups=fold.groups).fit(fold.X, fold.y)
    >>> sorted(package_intervals(fit, fold))
    ['pp_coverage', 'pp_length']
    """
    rng, draws, groups = np.random.default_rng(0), 4000, np.asarray(data.groups)
    transform, x_mean = data.extras["transform"], data.extras["x_mean"]
    uncentred, covariances = data.X_test + x_mean @ transform, fit.slab_covariances_
    noise = rng.standard_t(len(data.y), (len(uncentred), draws))
    y = fit.noise_std_ * noise - x_mean @ transform @ fit.coef_
    inclusion = fit.group_inclusion_probabilities_
    for k in np.flatnonzero(inclusion > 0.1 / draws):
        own = np.flatnonzero(groups == fit.group_labels_[k])
        back = transform[own][:, own].toarray()
        root = np.linalg.cholesky(back @ covariances[k] @ back.T)
        root = root.T if fit.covariance == "block" else np.diag(np.linalg.norm(root, axis=1))
        errors = np.linalg.solve(back, root) @ rng.standard_normal((len(own), draws))
        slab = fit.slab_means_[own, None] + errors
        y += uncentred[:, own] @ slab * (rng.random(draws) < inclusion[k])
    lower, upper = np.quantile(y, [0.025, 0.975], axis=1)
    return _interval_scores(lower, upper, data.y_test)


def predictive_densities(fit: Any, data: Dataset) -> dict[str, Array]:
    """Return the predictive `density` on a `grid`, and the `observed` y, of four held-out rows.

    The noise is normal: with hundreds of rows, Student's t of Appendix B is no different. A fit
    without a posterior gives nothing.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.studies import make_orthonormal_fold, predictive_densities
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fold = make_orthonormal_fold(data, replicate=0)
    >>> fit = GSVB(groups=fold.groups).fit(fold.X, fold.y)
    >>> predictive_densities(fit, fold)["density"].shape
    (4, 361)
    """
    if not (hasattr(fit, "sample_posterior") and hasattr(fit, "noise_std_")):
        return {}
    scores = fit.intercept_ + data.X_test[:4] @ fit.sample_posterior(2000, 0).T
    grid = scores.mean() + fit.noise_std_ * np.linspace(-4.5, 4.5, 361)
    density = stats.norm.pdf(grid[:, None], scores[:, None], fit.noise_std_).mean(axis=2)
    mean = data.extras.get("y_mean", 0)
    return {"grid": grid + mean, "density": density, "observed": data.y_test[:4] + mean}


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


def group_classification(fit: Any, data: Dataset) -> dict[str, Any]:
    """Return `classification_scores` for ten `parts` of the test rows, and the groups' `effects`.

    The parts' means and the number of selected groups are given too. A regressor's prediction is
    taken for the probability.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVBClassifier
    >>> from bayesvs.studies import group_classification, make_splice_sites
    >>> data = make_splice_sites(100, 100, order=1, sample_seed=0)
    >>> fit = GSVBClassifier(groups=data.groups).fit(data.X, data.y)
    >>> len(group_classification(fit, data)["parts"])
    10
    """
    X, y, effects = data.X_test, data.y_test, group_effects(fit, data)
    probability = fit.predict_proba(X)[:, 1] if hasattr(fit, "predict_proba") else fit.predict(X)
    parts = [classification_scores(y[k::10], probability[k::10]) for k in range(10)]
    return dict(pd.DataFrame(parts).mean()) | {
        "n_selected_groups": effects.selected.sum(),
        "parts": parts,
        "effects": effects.to_dict("records"),
    }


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

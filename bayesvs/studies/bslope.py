"""The data and the methods that several studies of Feser and Evangelou share."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from bayesvs._support.checks import check_choice
from bayesvs.baselines.bslope.knockoffs import Knockoffs, second_order_knockoffs
from bayesvs.baselines.bslope.lasso_rules import TunedLasso
from bayesvs.baselines.bslope.scaled_slope import ScaledSLOPE
from bayesvs.baselines.bslope.two_step_slope import TwoStepSLOPE
from bayesvs.datasets.dataset import Dataset, make_fold
from bayesvs.datasets.simulated.sparse_groups import make_sparse_groups
from bayesvs.models.bslope.slope import sequences
from bayesvs.models.bslope.slope.estimators import SLOPE, GroupSLOPE, SparseGroupSLOPE
from bayesvs.models.bslope.tso import TSO
from bayesvs.models.lasso.tuned import all_starts
from bayesvs.studies.summary import summarise
from bayesvs.studies.sweeps import split_methods

_MODELS: dict[str, tuple[Any, str]] = {
    "slope": (SLOPE, "slope"),
    "gslope": (GroupSLOPE, "group"),
    "sgs": (SparseGroupSLOPE, "sparse_group"),
}
_LEAST_NOISE = 1e-4  # for the oracle, since a penalty of zero would define no fit


def slope_rivals(
    model: str, *, fdr: float = 0.1, l1_ratio: float = 0.95, n_alphas: int = 20, cv: int = 10
) -> dict[str, Any]:
    """Return the six ways to set a penalty that Section 5 compares with the Bayesian models.

    They are named "cv", "knockoffs", "oracle", "scaled", "ts_<model>" and "tso". The paper does
    not give the first penalty of the two-step method, which here is the last of the path.

    Parameters
    ----------
    model : {"slope", "gslope", "sgs"}
        `SLOPE`, `GroupSLOPE` or `SparseGroupSLOPE`.
    fdr, l1_ratio, n_alphas, cv
        As in those estimators. Only "sgs" has an `l1_ratio`.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.studies import slope_rivals
    >>> list(slope_rivals("slope"))
    ['cv', 'knockoffs', 'oracle', 'scaled', 'ts_slope', 'tso']
    """
    kind, penalty = _MODELS[check_choice("model", model, list(_MODELS))]
    norm: dict[str, Any] = {"fdr": fdr} | ({"l1_ratio": l1_ratio} if model == "sgs" else {})
    tuned = kind.as_published(n_alphas=n_alphas, cv=cv, **norm)
    return {
        "cv": tuned,
        "knockoffs": Knockoffs(estimator=tuned, fdr=fdr),
        "oracle": partial(_oracle, kind(**norm)),
        "scaled": ScaledSLOPE(penalty=penalty, **norm),
        f"ts_{model}": TwoStepSLOPE(estimator=kind.as_published(n_alphas=1, **norm)),
        "tso": TSO.as_published(penalty=penalty, **norm),
    }


def make_started_groups(*, random_state: np.random.Generator, **setting: Any) -> Dataset:
    """Call `make_sparse_groups`, and add the four starts of Section 3.7 for `shared_start`.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.studies import make_started_groups
    >>> data = make_started_groups(n=100, p=70, random_state=np.random.default_rng(0))
    >>> sorted(data.extras)
    ['elastic_net', 'group_lasso', 'lasso', 'ridge']
    """
    data = make_sparse_groups(**setting, random_state=random_state)
    assert data.groups is not None
    return replace(data, extras=all_starts(data.X, data.y, data.groups, random_state))


def started_folds(data: Dataset) -> Callable[..., Dataset]:
    """Return a simulation that calls `make_fold`, and adds the lasso for `shared_start`.

    The data are no argument of the study, so a stand-in does not count as a changed experiment.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import started_folds
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fold = started_folds(data)(replicate=0, folds=5, shuffle_seed=0)
    >>> fold.extras["lasso"].shape
    (20,)
    """

    def make_started_fold(replicate: int, folds: int, shuffle_seed: int) -> Dataset:
        fold = make_fold(data, replicate=replicate, folds=folds, shuffle_seed=shuffle_seed)
        lasso = TunedLasso(rule="1se", random_state=shuffle_seed).fit(fold.X, fold.y)
        return replace(fold, extras={"lasso": lasso.coef_})

    return make_started_fold


def make_knockoff_groups(
    *, together: bool, random_state: np.random.Generator, **setting: Any
) -> Dataset:
    """Call `make_sparse_groups`, and append a knockoff copy of every column.

    The copies join the groups of their originals if `together`, and otherwise form their own.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.studies import make_knockoff_groups
    >>> rng = np.random.default_rng(0)
    >>> data = make_knockoff_groups(n=100, p=70, together=True, random_state=rng)
    >>> data.X.shape
    (100, 140)
    """
    data = make_sparse_groups(**setting, random_state=random_state)
    assert data.groups is not None
    X = np.hstack([data.X, second_order_knockoffs(data.X, random_state)])
    copies = data.groups if together else data.groups + data.groups.max() + 1
    return Dataset(X, data.y, data.coef, np.concatenate([data.groups, copies]))


def shared_start(estimator: Any, **changes: Any) -> Any:
    """Return a study's method that takes the estimator's named start from the data's `extras`.

    A start costs more than the fit, so all methods share it. `changes` are set on the estimator.
    One that has no `start` is returned as it is.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs import BSGS
    >>> from bayesvs.studies import make_started_groups, shared_start
    >>> data = make_started_groups(n=100, p=70, random_state=np.random.default_rng(0))
    >>> shared_start(BSGS(), start="ridge")(data).start.shape
    (70,)
    """
    if "start" not in estimator.get_params():
        return estimator
    return partial(_started, clone(estimator).set_params(**changes))


def weakened(method: Any) -> Callable[[Dataset], Any]:
    """Return a study's method in which a Bayesian SLOPE model has weights √n times too weak.

    That is what the weights for columns of unit length do on columns of unit variance.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import ABSLOPE
    >>> from bayesvs.datasets import make_sparse_groups
    >>> from bayesvs.studies import weakened
    >>> data = make_sparse_groups(100, 70, random_state=0)
    >>> weakened(ABSLOPE())(data).weights[:2].round(2)
    array([0.32, 0.3 ])
    """
    return partial(_weakened, method)


def summarise_folds(results: pd.DataFrame, metric: str = "nmse") -> pd.DataFrame:
    """Summarise one error of methods named "model/method", labelled as Tables 2, 11 and 12 are.

    Table 12 calls the usual sparse-group fits "variant=real_data", so they occur under both names.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> import pandas as pd
    >>> from bayesvs.studies import summarise_folds
    >>> fits = {"method": "model=slope/cv", "setting": "dataset=rhee", "nmse": [0.25, 0.75]}
    >>> summarise_folds(pd.DataFrame(fits)).setting.tolist()
    ['dataset=rhee;model=slope']
    """
    rows = split_methods(results).assign(nmse=results[metric])
    usual = rows[(rows.model == "model=sgs") & rows.method.isin(["bsgs", "sgslobe"])]
    rows = pd.concat([usual.assign(model="model=sgs;variant=real_data"), rows])
    setting = (rows.setting + ";" + rows.model).str.rstrip(";")
    return summarise(rows.assign(setting=setting), ["nmse"])


def _oracle(estimator: Any, data: Dataset) -> Any:
    noise_std = max(data.noise_std or 0.0, _LEAST_NOISE)
    return clone(estimator).set_params(alpha=noise_std / np.sqrt(len(data.y)))


def _started(estimator: Any, data: Dataset) -> Any:
    return clone(estimator).set_params(start=data.extras[estimator.start])


def _weakened(method: Any, data: Dataset) -> Any:
    estimator = clone(method if hasattr(method, "fit") else method(data))
    given, sizes = estimator.get_params(), np.unique(data.groups, return_counts=True)[1]  # type: ignore[call-overload]
    w = sequences.group_sequence(sizes, estimator.fdr)
    if "l1_ratio" in given:
        v = sequences.sparse_group_sequence(sizes, w, estimator.fdr, given["l1_ratio"] or 0.95)
    else:
        v = sequences.bh_sequence(sizes.sum(), estimator.fdr)
    weak = {"weights": v / np.sqrt(len(data.y)), "group_weights": w / np.sqrt(len(data.y))}
    return estimator.set_params(**{name: weak[name] for name in weak if name in given})

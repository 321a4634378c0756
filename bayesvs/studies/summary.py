"""From a row per replicate to a row per number of a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_choice


def summarise(
    results: pd.DataFrame, metrics: Sequence[str], statistic: str = "mean"
) -> pd.DataFrame:
    """Return the "mean" or "median" of each metric, for each method and setting.

    The columns are `method`, `setting`, `metric`, `reproduced`, its Monte Carlo standard error
    `mc_se` (bootstrapped for a median), the standard deviation `sd`, the number of `replicates`
    behind it, and the numbers of fits that `failed` or are `unconverged`. Unconverged fits count
    in the statistic. A metric that no fit of a method reports is left out, unless fits failed.

    Examples
    --------
    >>> import pandas as pd
    >>> from bayesvs.studies import summarise
    >>> results = pd.DataFrame({"method": "a", "setting": "n=9", "error_rate": [1.0, 3.0]})
    >>> summarise(results, ["error_rate"]).loc[0, ["reproduced", "mc_se"]].tolist()
    [2.0, 1.0]
    """
    check_choice("statistic", statistic, ["mean", "median"])
    rows = []
    for metric in metrics:
        for (method, setting), fits in results.groupby(["method", "setting"], sort=False):
            failed = int((fits.error != "").sum()) if "error" in fits else 0
            values = fits.reindex(columns=[metric])[metric].dropna().astype(float)
            if values.empty and not failed:
                continue
            rows.append(
                {
                    "method": method,
                    "setting": setting,
                    "metric": metric,
                    "reproduced": values.agg(statistic),
                    "mc_se": values.sem() if statistic == "mean" else _median_se(values),
                    "sd": values.std(),
                    "replicates": len(values),
                    "failed": failed,
                    "unconverged": (~fits.converged).sum() - failed if "converged" in fits else 0,
                }
            )
        if not rows or rows[-1]["metric"] != metric:
            raise ValueError(f"The results hold no metric {metric!r}.")
    return pd.DataFrame(rows)


def _median_se(values: pd.Series) -> float:
    if len(values) < 2:
        return np.nan
    resamples = np.random.default_rng(0).choice(values, (500, len(values)))
    return float(np.median(resamples, axis=1).std())

"""Which splits of wide data need Algorithm 1, and what is said of the columns of the others.

Each split runs message passing over all the other columns, so the work grows as the square of
their number. One run over all columns gives each a message N(r, t²), from the data and the other
columns alone. Where that shows a whole split to be idle, the message stands in for steps 1 to 3.
"""

import numpy as np
from scipy.special import expit, logit

from bayesvs._support.types import Array
from bayesvs.models.irga.gaussian_slab import Hyperparameters
from bayesvs.models.irga.rotation import Spectrum, Splits
from bayesvs.models.irga.split_marginals import Marginals
from bayesvs.models.irga.vamp import Vamp

FEWEST_COLUMNS = 500  # with fewer, every split is solved
_RIVAL = 0.5  # a correlation with a likely column, which can hide an effect from the message


def screened(
    spectrum: Spectrum, prior: Hyperparameters, vamp: Vamp, threshold: float
) -> tuple[Marginals, Array] | None:
    """Return every column's marginal by message passing, and a mask of those that need more.

    Those are the columns with an inclusion probability above the threshold, and the rivals of the
    likely ones. Nothing is returned if the messages do not settle.
    """
    rank, r = spectrum.B.shape
    nothing = Splits(  # type: ignore[call-arg]
        *(np.empty((1, *s), int) for s in [(0,), (rank, 0), (0, 0)]), np.empty((1, 0), bool)
    )
    fit = vamp.fit(spectrum, nothing, prior, None)
    if not fit.converged[0]:
        return None
    message, t2 = fit.message[0], fit.message_variance[0]
    shrink = prior.slab_variance / (prior.slab_variance + t2)
    log_odds = logit(prior.inclusion) + 0.5 * (np.log1p(-shrink) + shrink * message**2 / t2)
    inclusion, mean = expit(log_odds), shrink * message
    variance = inclusion * (shrink * t2 + expit(-log_odds) * mean**2)
    alike = (np.full(r, each[0]) for each in (fit.noise_variance, fit.n_iter, fit.converged))

    units = spectrum.B / np.linalg.norm(spectrum.B, axis=0)
    likely = np.argsort(-log_odds)[: min(np.count_nonzero(inclusion > 0.1), rank)]
    is_rival = (np.abs(units[:, likely].T @ units) > _RIVAL).any(axis=0)
    return Marginals(log_odds, inclusion * mean, variance, *alike), is_rival | (
        inclusion > threshold
    )

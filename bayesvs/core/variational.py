"""Coordinate-ascent variational inference: the loop, the choice among starts, the priors."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.special import betaln, digamma, entr, logit

from bayesvs._support.progress import progress
from bayesvs._support.threads import map_threads
from bayesvs._support.types import Array


@dataclass(frozen=True)
class Start:
    """Initial slab means and inclusion probabilities, with a guess at the hyperparameters."""

    mean: Array
    inclusion: Array
    noise_std: float
    expected_size: float = 1.0
    hold: int = 0  # sweeps before the hyperparameters begin to move


class Approximation(Protocol):
    """A variational distribution with its hyperparameters, improved in place."""

    def sweep(self) -> float:
        """Update every factor, and return the change that `tol` is compared with."""

    def learn(self) -> None:
        """Raise the ELBO in the hyperparameters that the user left free."""

    def elbo(self) -> float:
        """Return the evidence lower bound, with the log prior of learned hyperparameters."""


State = TypeVar("State", bound=Approximation)


@dataclass
class Run(Generic[State]):
    """The ascent from one start, whose hyperparameters are held for the first `hold` sweeps."""

    state: State
    hold: int = 0
    elbo_trace: list[float] = field(default_factory=list)
    change: float = math.inf

    def ascend(self, max_iter: int, tol: float, verbose: bool = False) -> None:
        """Go on until a sweep changes at most `tol`, or `max_iter` sweeps have been made in all."""
        for done in progress(range(len(self.elbo_trace), max_iter), "sweeps", verbose, leave=False):
            if self.change <= tol:
                break
            change = self.state.sweep()
            if done >= self.hold:
                self.state.learn()
            if done > self.hold or self.hold == 0:
                self.change = change
            self.elbo_trace.append(self.state.elbo())


def best_run(
    runs: Iterable[Run[State]], max_iter: int, tol: float, verbose: bool, n_jobs: int | None = None
) -> Run[State]:
    """Ascend from every start, on `n_jobs` threads, and return the run with the highest ELBO.

    The rivals get a loose `tol` or a small `max_iter`; the caller then finishes the winner.
    """

    def ascended(run: Run[State]) -> Run[State]:
        run.ascend(max_iter, tol, verbose)
        return run

    def final_elbo(run: Run[State]) -> float:
        return -math.inf if math.isnan(run.elbo_trace[-1]) else run.elbo_trace[-1]

    # The last starts are the densest and take longest, so the threads begin with them.
    return max(map_threads(ascended, [*runs][::-1], n_jobs)[::-1], key=final_elbo)


class InclusionPrior:
    """The prior of the indicators: given probabilities, or a shared w ~ Beta(1, √p) to be learned.

    A learned w has its own factor Beta(1 + k, √p + p − k), where k is the expected model size and
    p the number of `candidates` (by default all). The papers' Beta(1, p) costs a further log 2 for
    each effect, which is enough to make the ELBO prefer the empty model when the effects are many.
    """

    def __init__(
        self, given: Array | None, size: int, expected: float = 1.0, candidates: int | None = None
    ) -> None:
        self.is_learned = given is None
        self.log_odds = np.empty(size) if given is None else logit(given)
        self._offset = 0.0 if given is None else float(np.log1p(-given).sum())
        self._candidates = max(size if candidates is None else candidates, 1)
        self.learn(min(expected, self._candidates))

    def learn(self, expected: float) -> None:
        """Update the factor of w, if it is learned, for this expected number of inclusions."""
        if self.is_learned:
            p = self._candidates
            a, b = 1 + expected, math.sqrt(p) + p - expected
            self.log_odds[:] = log_odds = digamma(a) - digamma(b)
            self._offset = betaln(a, b) + 0.5 * math.log(p) - expected * log_odds

    def expected_log_density(self, inclusion: Array) -> float:
        """Return E log p(z | w) − KL(q(w) ‖ p(w)), the prior's share of the ELBO."""
        return float(inclusion @ self.log_odds + self._offset)


class SlabPrior:
    """A slab with density ∝ κ^(m/power) exp(−κ‖θ‖^power), whose precision κ is given or learned.

    Power 1 is the Laplace slab, with rate κ; power 2 the Gaussian, with variance 1/(2κ). Learning
    counts one imagined coefficient of size `unit`, without which a fit to pure noise would let the
    slab shrink onto the spike.
    """

    def __init__(self, given: float | None, power: int, unit: float, typical: float) -> None:
        self.is_learned, self.power, self._unit = given is None, power, unit**power
        self.precision = 1 / (power * typical**power) if given is None else given

    def learn(self, count: float, total_size: float) -> None:
        """Update κ, if it is learned, from the expected number of coefficients and Σ‖θ‖^power."""
        if self.is_learned:
            self.precision = (count + 1) / (self.power * (total_size + self._unit))

    def expected_log_density(self, count: float, total_size: float) -> float:
        """Return the terms of the ELBO that hold κ, with its own log prior if it is learned."""
        value = count * math.log(self.precision) / self.power - self.precision * total_size
        if self.is_learned:
            scaled = self.precision * self._unit
            value += math.log(scaled) / self.power - scaled
        return value


def binary_entropy(probability: Array) -> Array:
    """Return the entropy of Bernoulli variables, in nats."""
    return entr(probability) + entr(1 - probability)

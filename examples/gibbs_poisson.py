"""A Gibbs sampler for a hierarchical Poisson model.

    counts[i] ~ Poisson(exposure[i] * exp(log_rate[i]))
    log_rate[i] ~ Normal(mean, 1 / precision)
    mean ~ Normal(0, MEAN_PRIOR_SCALE**2)
    precision ~ Gamma(PRECISION_PRIOR_SHAPE, rate PRECISION_PRIOR_RATE)

Given the rest, a log rate has a density that is log-concave but of no standard family, and it
changes in every sweep. One call draws all of them, for every group of every chain.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import cars_rs

Array = NDArray[np.float64]

MEAN_PRIOR_SCALE = 10.0
PRECISION_PRIOR_SHAPE = 2.0
PRECISION_PRIOR_RATE = 1.0


class Posterior(NamedTuple):
    """Draws indexed by sweep, chain and, for the log rates, group."""

    mean: Array
    precision: Array
    log_rate: Array


def conditional(x: Array, count: Array, exposure: Array, mean: Array, precision: Array) -> Array:
    """The log-density of a log rate given everything else, up to a constant."""
    return count * x - exposure * np.exp(x) - precision * (x - mean) ** 2 / 2


def slope(x: Array, count: Array, exposure: Array, mean: Array, precision: Array) -> Array:
    """The derivative of `conditional`. It is optional, and saves evaluations."""
    return count - exposure * np.exp(x) - precision * (x - mean)


def gibbs(
    counts: Array,
    exposure: Array,
    rng: np.random.Generator,
    *,
    chains: int = 32,
    sweeps: int = 500,
    warm_up: int = 50,
) -> Posterior:
    """Run the chains side by side, and return the sweeps that follow the warm-up."""
    groups = len(counts)
    mean, precision = np.zeros(chains), np.ones(chains)
    log_rate = np.zeros((chains, groups))
    history = []
    for _ in range(warm_up + sweeps):
        # The parameters broadcast to (chains, groups): one density, and one draw, for each.
        params = (counts, exposure, mean[:, None], precision[:, None])
        density = cars_rs.Density(conditional, slope, params=params, x0=log_rate, vectorized=True)
        log_rate = cars_rs.sample(density, (chains, groups), rng=rng)

        variance = 1 / (groups * precision + MEAN_PRIOR_SCALE**-2)
        mean = rng.normal(variance * precision * log_rate.sum(axis=1), np.sqrt(variance))

        rate = PRECISION_PRIOR_RATE + ((log_rate - mean[:, None]) ** 2).sum(axis=1) / 2
        precision = rng.gamma(PRECISION_PRIOR_SHAPE + groups / 2, 1 / rate)
        history.append((mean, precision, log_rate))
    return Posterior(*map(np.array, zip(*history[warm_up:], strict=True)))


def simulate(groups: int, mean: float, sd: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Make counts and exposures from the model."""
    exposure = rng.uniform(0.5, 10, groups)
    counts = rng.poisson(exposure * np.exp(rng.normal(mean, sd, groups)))
    return counts.astype(np.float64), exposure


def main() -> None:
    """Recover the parameters of simulated data."""
    rng = np.random.default_rng(1)
    mean, sd = -0.5, 0.8
    posterior = gibbs(*simulate(200, mean, sd, rng), rng, chains=4)
    print(f"{'':6}{'truth':>7}{'median':>8}  95% interval")
    for name, truth, draws in ("mean", mean, posterior.mean), ("sd", sd, posterior.precision**-0.5):
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        print(f"{name:6}{truth:7.2f}{median:8.2f}  [{low:.2f}, {high:.2f}]")


if __name__ == "__main__":
    main()

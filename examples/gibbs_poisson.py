"""A Gibbs sampler for a hierarchical Poisson model.

    counts[i] ~ Poisson(exposure[i] * exp(log_rate[i]))
    log_rate[i] ~ Normal(mean, 1 / precision)
    mean ~ Normal(0, MEAN_PRIOR_SCALE**2)
    precision ~ Gamma(PRECISION_PRIOR_SHAPE, rate PRECISION_PRIOR_RATE)

Given the rest, a log rate has a density that is log-concave but of no standard family, and it
changes in every sweep. One call draws all of them, for every group of every chain. The program
also compares the effective draws a second with those of Metropolis-within-Gibbs.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import cars_rs

Array = NDArray[np.float64]
Params = tuple[Array, Array, Array, Array]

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


def exact_step(log_rate: Array, params: Params, rng: np.random.Generator) -> Array:
    """The parameters broadcast to (chains, groups): one density, and one draw, for each."""
    density = cars_rs.Density(conditional, slope, params=params, x0=log_rate, vectorized=True)
    return cars_rs.sample(density, rng=rng)


def metropolis_step(log_rate: Array, params: Params, rng: np.random.Generator) -> Array:
    """The usual alternative, with steps of 2.4 times each conditional's rough deviation."""
    count, *_, precision = params
    proposal = log_rate + 2.4 / np.sqrt(count + precision) * rng.standard_normal(log_rate.shape)
    log_ratio = conditional(proposal, *params) - conditional(log_rate, *params)
    return np.where(np.log(rng.random(log_rate.shape)) < log_ratio, proposal, log_rate)


def gibbs(
    counts: Array,
    exposure: Array,
    rng: np.random.Generator,
    *,
    chains: int = 32,
    sweeps: int = 500,
    warm_up: int = 100,
    step: Callable[[Array, Params, np.random.Generator], Array] = exact_step,
) -> Posterior:
    """Run the chains side by side, and return the sweeps that follow the warm-up."""
    groups = len(counts)
    mean, precision = np.zeros(chains), np.ones(chains)
    log_rate = np.zeros((chains, groups))
    history = []
    for _ in range(warm_up + sweeps):
        log_rate = step(log_rate, (counts, exposure, mean[:, None], precision[:, None]), rng)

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


def effective_share(draws: Array) -> float:
    """Effective draws a sweep, from the spread of the independent chains' means."""
    return float(np.median(draws.var(axis=(0, 1)) / draws.mean(axis=0).var(axis=0, ddof=1))) / len(
        draws
    )


def compare(counts: Array, exposure: Array, rng: np.random.Generator) -> None:
    """Print the effective draws a second, warm-up included, of both kinds of step."""
    print(f"\n{'effective draws a second':26}{'mean':>7}{'precision':>11}{'a log rate':>12}")
    for name, step in ("cars_rs", exact_step), ("Metropolis", metropolis_step):
        start = time.perf_counter()
        posterior = gibbs(counts, exposure, rng, chains=128, sweeps=400, step=step)
        rate = posterior.mean.size / (time.perf_counter() - start)
        mean, precision, log_rate = (rate * effective_share(draws) for draws in posterior)
        print(f"{name:26}{mean:7,.0f}{precision:11,.0f}{log_rate:12,.0f}")


def main() -> None:
    """Recover the parameters of simulated data."""
    rng = np.random.default_rng(1)
    mean, sd = -0.5, 0.8
    data = simulate(100, mean, sd, rng)
    posterior = gibbs(*data, rng, chains=4)
    print(f"{'':6}{'truth':>7}{'median':>8}  95% interval")
    for name, truth, draws in ("mean", mean, posterior.mean), ("sd", sd, posterior.precision**-0.5):
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        print(f"{name:6}{truth:7.2f}{median:8.2f}  [{low:.2f}, {high:.2f}]")
    compare(*data, rng)


if __name__ == "__main__":
    main()

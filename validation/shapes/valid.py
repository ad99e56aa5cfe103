"""Log-concave densities, written in ways that rounding spoils. Each must get right draws."""

from dataclasses import replace
from math import inf

import numpy as np
from scipy import special

from validation.shapes.faulty import log_uniform
from validation.shapes.trial import Shape


def plain(rng):
    power, shape = rng.uniform(1, 8), log_uniform(rng, 1.01, 100)
    choices = [
        Shape(lambda z: -z * z / 2, lambda z: -z, True),
        Shape(lambda z: -abs(z), lambda z: -np.sign(z), True),
        Shape(lambda z: z - np.exp(z), lambda z: 1 - np.exp(z), True),
        Shape(lambda z: -2 * np.logaddexp(z / 2, -z / 2), lambda z: -np.tanh(z / 2), True),
        Shape(
            lambda z: -(abs(z) ** power),
            lambda z: -power * np.sign(z) * abs(z) ** (power - 1),
            True,
        ),
        Shape(
            lambda z: (shape - 1) * np.log(z) - z,
            lambda z: (shape - 1) / z - 1,
            True,
            domain=(0, inf),
            modes=[(shape, shape**0.5)],
        ),
    ]
    return choices[rng.integers(len(choices))]


def large_constant(rng):
    shape, constant = plain(rng), rng.choice([-1, 1]) * log_uniform(rng, 1e3, 1e13)
    return replace(shape, logpdf=lambda z: shape.logpdf(z) + constant)


def subtracted_constant(rng):
    shape, constant = plain(rng), log_uniform(rng, 1e3, 1e13)
    return replace(shape, logpdf=lambda z: (shape.logpdf(z) + constant) - constant)


def expanded_square(rng):
    mean = rng.choice([-1, 1]) * log_uniform(rng, 1e2, 6e6)
    return Shape(
        lambda z: -(z * z - 2 * mean * z + mean * mean) / 2,
        lambda z: mean - z,
        is_valid=True,
        modes=[(mean, 1.0)],
        is_fixed=True,
    )


def single_precision(rng):
    shape = plain(rng)
    return replace(shape, logpdf=lambda z: shape.logpdf(z).astype(np.float32), needs_start=True)


def staircase(rng):
    hits, misses = log_uniform(rng, 1, 1000), log_uniform(rng, 1, 10)
    return Shape(
        lambda z: hits * np.log(special.expit(z)) + misses * np.log(1 - special.expit(z)),
        lambda z: hits * special.expit(-z) - misses * special.expit(z),
        is_valid=True,
        modes=[(np.log(hits / misses), misses**-0.5)],
        meant=lambda z: hits * special.log_expit(z) + misses * special.log_expit(-z),
        needs_start=True,
    )


def underflow(rng):
    shape = plain(rng)
    return replace(
        shape,
        logpdf=lambda z: np.log(np.exp(shape.logpdf(z))),
        meant=shape.logpdf,
        needs_start=True,
    )


def _top(shape):
    return shape.logpdf(np.float64(shape.modes[0][0]))


def low_floor(rng):
    shape = plain(rng)
    floor, join = (
        _top(shape) - 25 - log_uniform(rng, 1, 700),
        rng.choice([np.logaddexp, np.maximum]),
    )
    return replace(
        shape, logpdf=lambda z: join(shape.logpdf(z), floor), meant=shape.logpdf, needs_start=True
    )


def noisy_floor(rng):
    """As from a density that a Fourier transform or a quadrature gives."""
    shape, size = plain(rng), log_uniform(rng, 1e-17, 1e-13)

    def logpdf(z):
        noise = size * np.sin(1e7 * z)
        return np.log(abs(np.exp(shape.logpdf(z) - _top(shape)) + noise)) + _top(shape)

    return replace(shape, logpdf=logpdf, meant=shape.logpdf, needs_start=True)


def penalty(rng):
    edge, cost = rng.uniform(0.6, 3), log_uniform(rng, 1e3, 1e300)
    return Shape(
        lambda z: np.where(z < edge, -z * z / 2, -cost),
        lambda z: np.where(z < edge, -z, 0.0),
        is_valid=True,
        meant=lambda z: np.where(z < edge, -z * z / 2, -inf),
        needs_start=True,
    )


def real_wall(rng):
    """The formula overflows on both sides of the wall, to no effect."""
    edge, harmless = rng.uniform(0.6, 5), rng.choice([0, 1e4])
    return Shape(
        lambda z: np.where(z < edge, 1 / (1 + np.exp(harmless + 0 * z)) - z * z / 2, -inf),
        lambda z: -z,
        is_valid=True,
        needs_start=True,
    )


def nan_far_out(rng):
    count, variance = rng.integers(1, 20), rng.uniform(1, 25)
    return Shape(
        lambda z: (
            count * np.log(special.expit(z))
            + 0 * np.log(1 - special.expit(z))
            - z * z / variance / 2
        ),
        lambda z: count * special.expit(-z) - z / variance,
        is_valid=True,
        modes=[(2.0, variance**0.5)],
        meant=lambda z: count * special.log_expit(z) - z * z / variance / 2,
        needs_start=True,
    )


def regression_slope(rng):
    covariates = rng.uniform(1000, 5000, 100)
    outcomes = rng.random(100) < special.expit(2e-4 * covariates)

    def logpdf(z):
        p = special.expit(np.multiply.outer(z, covariates))
        return (outcomes * np.log(p) + (1 - outcomes) * np.log(1 - p)).sum(axis=-1)

    def dlogpdf(z):
        return (outcomes - special.expit(np.multiply.outer(z, covariates))) @ covariates

    return Shape(logpdf, dlogpdf, True, modes=[(2e-4, 7e-5)], needs_start=True, is_fixed=True)


KINDS = {
    "Plain": plain,
    "A large constant": large_constant,
    "A large constant, subtracted": subtracted_constant,
    "An expanded square": expanded_square,
    "Values in float32": single_precision,
    "A staircase far out": staircase,
    "A pdf that underflows": underflow,
    "A low floor": low_floor,
    "A noisy floor": noisy_floor,
    "A penalty for a wall": penalty,
    "A real wall": real_wall,
    "NaN far out": nan_far_out,
    "A regression's slope": regression_slope,
}

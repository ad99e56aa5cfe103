"""Densities that are not log-concave, or not what they seem. Each gets right draws or an error."""

from math import inf, log, pi

import numpy as np
from scipy import special

from validation.shapes.trial import Shape

POSITIVE = (0.0, inf)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(log(low), log(high))))


def student(rng):
    df = log_uniform(rng, 1, 300)
    return Shape(
        lambda z: -(df + 1) / 2 * np.log1p(z * z / df),
        lambda z: -(df + 1) * z / (df + z * z),
        is_valid=df > 100,
        finding="heavy",
    )


def burr(rng):
    c, d = rng.uniform(2, 15), log_uniform(rng, 1, 20)
    return Shape(
        lambda z: (c - 1) * np.log(z) - (d + 1) * np.logaddexp(0, c * np.log(z)),
        lambda z: (c - 1 - (d + 1) * c * special.expit(c * np.log(z))) / z,
        is_valid=False,
        domain=POSITIVE,
        modes=[(d ** (-1 / c), d ** (-1 / c) / c)],
        finding="heavy upper tail",
    )


def beta_prime(rng):
    a, b = rng.uniform(2, 20), log_uniform(rng, 3, 300)
    return Shape(
        lambda z: (a - 1) * np.log(z) - (a + b) * np.log1p(z),
        lambda z: (a - 1) / z - (a + b) / (1 + z),
        is_valid=False,
        domain=POSITIVE,
        modes=[(a / b, a**0.5 / b)],
        finding="heavy upper tail",
    )


def pole(rng):
    a = 1 - log_uniform(rng, 1e-3, 0.9)
    return Shape(
        lambda z: (a - 1) * np.log(z) - z,
        lambda z: (a - 1) / z - 1,
        is_valid=False,
        domain=POSITIVE,
        modes=[(1.0, 1.0)],
        finding="pole",
    )


def mixture(distance, width, weight, domain=(-inf, inf), finding=""):
    """A unit normal, and another with `weight` times its mass."""

    def terms(z):
        return -z * z / 2, log(weight / width) - ((z - distance) / width) ** 2 / 2

    def dlogpdf(z):
        first, second = terms(z)
        share = special.expit(second - first)
        return -z * special.expit(first - second) - share * (z - distance) / width**2

    modes = [(0.0, 1.0), (distance, width)]
    return Shape(lambda z: np.logaddexp(*terms(z)), dlogpdf, False, domain, modes, finding=finding)


def near_mode(rng):
    distance = rng.choice([-1, 1]) * log_uniform(rng, 0.5, 30)
    return mixture(distance, log_uniform(rng, 1, 10), log_uniform(rng, 1e-13, 1e3))


def far_mode(rng):
    distance = rng.choice([-1, 1]) * log_uniform(rng, 30, 1e6)
    width = rng.choice([1, log_uniform(rng, 1, 4)])
    return mixture(distance, width, log_uniform(rng, 1e-6, 1e6), finding="second mode")


def mode_at_the_far_end(rng):
    distance = log_uniform(rng, 10, 1e9)
    domain = (-log_uniform(rng, 0.1, 100), distance + rng.uniform(-1, 3))
    return mixture(distance, 1, log_uniform(rng, 1e-3, 1e3), domain, "second mode")


def wrapped(rng):
    concentration = log_uniform(rng, 1, 1e5)
    width = concentration**-0.5
    mode = min(width * rng.uniform(0, 8), pi)
    return Shape(
        lambda z: concentration * np.cos(z - mode),
        lambda z: -concentration * np.sin(z - mode),
        is_valid=False,
        domain=(0, 2 * pi),
        modes=[(mode, width), (mode + 2 * pi, width)],
    )


def overflow_wall(rng):
    count, deviation = rng.integers(1, 20), log_uniform(rng, 50, 1e4)
    return Shape(
        lambda z: count * z - count * np.log(1 + np.exp(z)) - (z / deviation) ** 2 / 2,
        lambda z: count * special.expit(-z) - z / deviation**2,
        is_valid=deviation < 80,
        modes=[(10.0, 5.0), (deviation, deviation)],
        meant=lambda z: count * special.log_expit(z) - (z / deviation) ** 2 / 2,
        needs_start=True,
        finding="overflow",
    )


def nan_in_the_mass(rng):
    edge = rng.uniform(1, 9)
    return Shape(
        lambda z: np.where(z < edge, -z * z / 2, np.nan),
        lambda z: -z,
        is_valid=edge > 7.5,
        meant=lambda z: -z * z / 2,
        needs_start=True,
        finding="NaN",
    )


def wrong_derivative(rng):
    error = rng.choice([-1, 1]) * log_uniform(rng, 0.03, 0.9)
    factor, shift = (1 + error, 0) if rng.random() < 0.5 else (1, 3 * error)
    return Shape(
        lambda z: -z * z / 2,
        lambda z: shift - factor * z,
        is_valid=False,
        needs_derivative=True,
        finding="derivative",
    )


def jump(rng):
    place, height = rng.uniform(-4, 4), rng.choice([-1, 1]) * log_uniform(rng, 0.2, 10)
    return Shape(lambda z: height * (z > place) - z * z / 2, lambda z: -z, is_valid=False)


def gap(rng):
    place, length = rng.uniform(0.6, 4), rng.uniform(0.5, 2)
    return Shape(
        lambda z: np.where((z > place) & (z < place + length), -inf, -z * z / 2),
        lambda z: -z,
        is_valid=False,
        needs_start=True,
        finding="gap",
    )


def high_floor(rng):
    depth = rng.uniform(3, 22)
    return Shape(
        lambda z: np.logaddexp(-z * z / 2, -depth),
        lambda z: -z * special.expit(depth - z * z / 2),
        is_valid=False,
        needs_start=True,
        finding="floor",
    )


KINDS = {
    "Student's t": student,
    "Burr": burr,
    "Beta prime": beta_prime,
    "A pole": pole,
    "A second mode within 30 widths": near_mode,
    "A second mode up to a million widths away": far_mode,
    "A second mode at the far end": mode_at_the_far_end,
    "A density that wraps round": wrapped,
    "A wall of overflow": overflow_wall,
    "NaN beyond a point": nan_in_the_mass,
    "A wrong derivative": wrong_derivative,
    "A jump": jump,
    "A gap": gap,
    "A high floor": high_floor,
}

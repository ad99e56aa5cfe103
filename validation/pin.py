"""The pinned calls, one for each path. ``python -m validation.pin`` rewrites their fixture.

Rewrite it only for a release whose changelog says that the values change.
"""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cars_rs import Density, Gamma, Normal, Sampler, sample, sample_gamma, sample_gaussian
from validation.kernels import Floats

FIXTURE = Path(__file__).parents[1] / "tests" / "fixtures" / "pinned_values.json"

_SEED = 2024
_MEANS = np.arange(20_000) / 8192


# Arithmetic alone, so that the values do not depend on the platform's mathematical library.
def _logpdf(x: Any, mean: Any = 0.0) -> Any:
    return -(x - mean) * (x - mean) / 2


def _slope(x: Any, mean: Any = 0.0) -> Any:
    return mean - x


def _of(target: Any, size: Any = None, **options: Any) -> Callable[[int], Floats]:
    return lambda workers: sample(target, size, rng=_SEED, workers=workers, **options)


def _sequential(method: str) -> Callable[[int], Floats]:
    def call(workers: int) -> Floats:
        sampler = Sampler(Gamma(2, 2), method=method, nodes=5, sequential=True, rng=_SEED)
        return sampler.sample(10_000, workers=workers)

    return call


def _mixed_calls(workers: int) -> Floats:
    sampler = Sampler(Gamma(2, 2), rng=_SEED)
    sizes = [None, 7, None, 1000, 300_001, None, 13, 500_000]
    return np.hstack([sampler.sample(size, workers=workers) for size in sizes])


def _spawned(workers: int) -> Floats:
    children = Sampler(Normal(), rng=_SEED).spawn(2)
    return np.hstack([child.sample(300_000, workers=workers) for child in children])


# Each takes the number of workers, which must not change what it returns.
CALLS: dict[str, Callable[[int], Floats]] = {
    "sample_gamma": lambda workers: sample_gamma(2, 2, 2_000_003, rng=_SEED, workers=workers),
    "sample_gaussian": lambda workers: sample_gaussian(1, 3, 10**6, rng=_SEED, workers=workers),
    "table, 3 nodes": _of(Gamma(2, 2), 2_000_003, nodes=3),
    "table, rs": _of(Gamma(2, 2), 10**6, nodes=10, method="rs"),
    "table, small": _of(Gamma(2, 2), 5000),
    "table, truncated": _of(Normal(domain=(8, np.inf)), 10**6),
    "table, change of variable": _of(Gamma(0.5), 10**6),
    "table, float32": _of(Gamma(2, 2), 10**6 + 3, dtype=np.float32),
    "table, float32, change of variable": _of(Gamma(0.5), 10**6, dtype=np.float32),
    "few draws": _of(Gamma(2, 2), 10),
    "short call": _of(Gamma(2, 2), 1000),
    **{f"sequential, {name}": _sequential(name) for name in ("cars", "cars-eager", "ars", "rs")},
    "python, tangents": _of(Density(_logpdf, _slope), 10**6),
    "python, secants": _of(Density(_logpdf), 10**6),
    "python, vectorized": _of(Density(_logpdf, vectorized=True), 10**6, nodes=10),
    "many built-ins": _of(Normal(_MEANS, domain=(0, np.inf))),
    "many python densities": _of(Density(_logpdf, params=(_MEANS[:500],))),
    "many vectorized densities": _of(Density(_logpdf, _slope, params=(_MEANS,), vectorized=True)),
    "many gammas, repeated": _of(Gamma(_MEANS[1:2000] * 20), (7, 1999)),
    "many normals, moved": _of(Normal(_MEANS, 2)),
    "many vectorized, secants": _of(Density(_logpdf, params=(_MEANS,), vectorized=True)),
    "columns": _of(Gamma([1, 2, 3]), (300_000, 3)),
    "mixed calls": _mixed_calls,
    "spawned": _spawned,
}


def summary(draws: Floats) -> dict[str, Any]:
    """A digest of every bit, and two values to show a reader how far a change goes."""
    flat = draws.astype("<f8").ravel()
    digest = hashlib.sha256(flat.tobytes()).hexdigest()[:16]
    return {"first": float(flat[0]), "last": float(flat[-1]), "sha256": digest}


def main() -> None:
    pins = {name: summary(call(1)) for name, call in CALLS.items()}
    FIXTURE.write_text(json.dumps(pins, indent=2) + "\n")
    print(f"Pinned {len(pins)} calls in {FIXTURE}")


if __name__ == "__main__":
    main()

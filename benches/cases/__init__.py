"""Every case, by the key that `--only` matches. A case is built only when it is to be run."""

from collections.abc import Callable
from functools import partial

from benches.cases import callbacks, conditionals, families, many, memory, shapes
from benches.model import Case

CASES: dict[str, Callable[[], Case]] = {
    "gamma-1e7": families.gamma,
    "normal-1e7": families.normal,
    "beta-1e7": families.beta,
    "gamma-half-1e7": families.gamma_half,
    "truncated-1e7": families.truncated_normal,
    "gamma-warm": families.warm_gamma,
    "gamma-workers": families.threads,
    "gamma-scaling": families.scaling,
    "normal-warm": families.warm_normal,
    "gamma-levels": families.vector_levels,
    "gamma-float32": families.single_gamma,
    "gamma-1e5": partial(families.small_gamma, 10**5, 9),
    "gamma-50000": partial(families.small_gamma, 50_000, 4, (3, 5, 10)),
    "gamma-1e4": partial(families.small_gamma, 10**4, 4),
    "gamma-5000": partial(families.small_gamma, 5000, 2, (3, 5, 10)),
    "gamma-1e3": partial(families.small_gamma, 10**3, 1.5),
    "gamma-100": partial(families.small_gamma, 100, 0.7),
    "gamma-10": partial(families.small_gamma, 10, 0.7),
    "gamma-scalar": families.one_float,
    "python-1e7": callbacks.bulk,
    "python-1e4": callbacks.short,
    "python-fresh": callbacks.fresh,
    "many-truncated": partial(many.truncated_normals, -4, 2, targets=True),
    "many-far-tails": partial(many.truncated_normals, -35, -5),
    "many-gig": many.generalized_inverse_gaussians,
    "many-gammas": partial(many.gammas, 10**5, 1, 1),
    "many-gammas-wide": partial(many.gammas, 10**5, 1, None, (0.2, 10**4)),
    "many-gammas-10": partial(many.gammas, 10**5, 10, 1.5),
    "many-gammas-300": partial(many.gammas, 3333, 300, 1.5),
    "many-gammas-few": partial(many.gammas, 100, 1, 1),
    "many-betas": many.betas,
    "many-normals": many.normals,
    "many-poisson": partial(conditionals.one_draw_each, conditionals.POISSON),
    "many-logistic": partial(conditionals.one_draw_each, conditionals.LOGISTIC),
    "many-power": partial(conditionals.one_draw_each, conditionals.POWER),
    "mixture-1e7": partial(shapes.one_density, shapes.MIXTURE, 10**7),
    "heavy-tail-1e7": partial(shapes.one_density, shapes.HEAVY_TAIL, 10**7),
    "power-law-1e7": partial(shapes.one_density, shapes.POWER_LAW, 10**7),
    "mixture-1e4": partial(shapes.one_density, shapes.MIXTURE, 10**4),
    "heavy-tail-1e4": partial(shapes.one_density, shapes.HEAVY_TAIL, 10**4),
    "power-law-1e4": partial(shapes.one_density, shapes.POWER_LAW, 10**4),
    "table-1e7": shapes.table,
    "many-mixtures": shapes.many_mixtures,
    "memory": memory.working_memory,
}

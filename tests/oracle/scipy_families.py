"""The built-in families as frozen SciPy distributions; parameters may be arrays."""

import numpy as np
from scipy import stats

SCIPY_FAMILIES = {
    "Normal": stats.norm,
    "Laplace": stats.laplace,
    "Logistic": stats.logistic,
    "Gumbel": stats.gumbel_r,
    "Exponential": lambda scale: stats.expon(scale=scale),
    "Gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "Beta": stats.beta,
    "LogNormal": lambda mean, sigma: stats.lognorm(sigma, scale=np.exp(mean)),
    "Weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "InverseGamma": lambda shape, scale: stats.invgamma(shape, scale=scale),
    "StudentT": stats.t,
    "GeneralizedNormal": stats.gennorm,
    "GeneralizedInverseGaussian": lambda p, a, b: stats.geninvgauss(
        p, np.sqrt(a * b), scale=np.sqrt(b / a)
    ),
}

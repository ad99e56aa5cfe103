"""The library's own errors and warnings."""


class DensityError(ValueError):
    """
    The density cannot be sampled.

    It gave NaN, ``+inf`` or a masked value, is zero wherever it was tried, or has no finite
    integral. The message gives the point and the likely cure.

    Examples
    --------
    >>> try:
    ...     cars_rs.sample(lambda x: x)
    ... except cars_rs.DensityError as error:
    ...     print(error)
    the density has no finite integral...
    """


class NotLogConcaveError(DensityError):
    """
    The values of ``logpdf`` contradict concavity, or ``dlogpdf`` contradicts ``logpdf``.

    The message gives the points. A heavy tail or a pole may be cured by `Density`'s ``transform``.

    Examples
    --------
    >>> import math
    >>> try:
    ...     cars_rs.sample(lambda x: -math.log1p(x * x), 1000)
    ... except cars_rs.NotLogConcaveError as error:
    ...     print(error)
    the density is not log-concave...
    """


class SurveyWarning(RuntimeWarning):
    """
    A later value showed that the survey of a density had missed some of its mass.

    The bounds have been mended, but the draws that were already returned came from the old ones.
    The message gives the place and the share of the mass. Pass that place in `Density`'s
    ``points``, and draw again.

    Examples
    --------
    To treat it as an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", cars_rs.SurveyWarning)
    ...     draws = cars_rs.sample_gamma(2, 2, 1000)
    """


class SamplerInUseError(RuntimeError):
    """A `Sampler` is held by a call that cannot end first. It is not the density's failure."""

"""The library's own errors and warnings."""


class DensityError(ValueError):
    """
    The density cannot be sampled.

    It gave NaN, ``+inf``, a masked value or a negative pdf, is zero wherever it was tried, has no
    finite integral, or is too rough to bound. The message gives the point and the likely cure.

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

    The message gives the points. `Density` takes any shape with ``log_concave=False``.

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
    ...     sampler = cars_rs.Sampler(cars_rs.Density.from_pdf(abs, domain=(-1, 1)), rng=1)
    ...     draws = [sampler.sample(1000) for _ in range(3)]
    """


class SamplerInUseError(RuntimeError):
    """A `Sampler` is held by a call that cannot end first. It is not the density's failure."""

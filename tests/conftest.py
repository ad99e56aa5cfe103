"""Settings shared by the whole suite."""

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.oracle")

# The same examples on every run and machine, however busy it is.
settings.register_profile(
    "cars_rs",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("cars_rs")

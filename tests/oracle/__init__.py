"""Reference distributions and tests of fit. Nothing here is computed by cars_rs."""

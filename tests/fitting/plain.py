"""`fit` as plain least squares, for the tests that compare it with other least squares."""

import functools

import starry_rs

fit = functools.partial(starry_rs.fit, plain=True)

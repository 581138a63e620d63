"""Pickled PyMC models of release 0.1 name `starry_rs._adapter.Kernel`."""


class Kernel:
    """Holds a `system`, its `time` and an `exposure_time` until `starry_rs.pymc` has read them."""

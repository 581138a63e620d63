"""The engine's functions as operations of PyTensor and JAX, for `pymc`, `jax` and `compat`."""

"""Exact light curves of stars, planets and moons with spherical-harmonic surface maps."""

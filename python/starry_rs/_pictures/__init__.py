"""Kept only so that pickles of release 0.1 open."""

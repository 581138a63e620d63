"""`report.html`: a result on one page, which needs no other file."""

from .pages import NAME, bands_page, fit_page, render

__all__ = ["NAME", "bands_page", "fit_page", "render"]

"""`report.html`: a result on one page, which needs no other file."""

from .pages import NAME, fit_page, render

__all__ = ["NAME", "fit_page", "render"]

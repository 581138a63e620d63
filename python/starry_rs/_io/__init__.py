"""Light curves from observers' files.

`formats` opens a file and hands it to `text` or `binary`, which give a `Table` of named columns. `choose`,
`rows` and `units` then pick columns, pick rows and convert, and `read` builds the `LightCurve`.
"""

from .read import read_lightcurve

__all__ = ["read_lightcurve"]

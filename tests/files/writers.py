"""Small files' contents, as text or bytes."""

import io

import numpy as np
from astropy.io import fits
from astropy.table import Table


def csv(header, *columns):
    body = "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return f"{header}\n{body}" if header else body


def written(data, form, **options):
    """An astropy table in one of its formats."""
    stream = io.StringIO() if form.startswith("ascii") else io.BytesIO()
    data = Table(data) if form == "ascii.mrt" else data  # astropy 5 loses the names of quantities there.
    data.write(stream, format=form, **options)
    return stream.getvalue()


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def fits_file(*hdus):
    return saved(fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto)


def fits_table(columns, name=None, **header):
    hdu = fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), names=list(columns)), name=name)
    for keyword, value in header.items():
        if keyword.startswith("TUNIT"):
            hdu.columns[int(keyword[5:]) - 1].unit = value
        else:
            hdu.header[keyword] = value
    return hdu

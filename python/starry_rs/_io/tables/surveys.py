"""The tables of archives whose columns need explaining: VizieR's tab-separated text, and SuperWASP's."""

from __future__ import annotations

import re

from ..names import stated_clock
from ..table import Table

_VIZIER_COLUMN = re.compile(r"#Column\s+(\S+)\s+\(\S+\)\s+(.*)")
# MAG2 and FLUX2 are raw. The TAM columns are corrected by the method of Tamuz et al. (2005), and TMID counts
# seconds from a date in the header, where HJD is the same time in days.
_SUPERWASP = {"TAMFLUX2": "flux", "TAMFLUX2_ERR": "flux_err", "TAMMAG2": "mag", "TAMMAG2_ERR": "mag_err"}


def annotate(table: Table) -> None:
    """Give each column the clock that VizieR's legend states, and SuperWASP's their usual names and units."""
    columns = {column.name: column for column in table.columns}
    for entry in filter(None, map(_VIZIER_COLUMN.match, table.preamble)):
        if entry[1] in columns:
            columns[entry[1]].clock = columns[entry[1]].clock.completed_by(stated_clock(entry[2]))
    for name in _SUPERWASP.keys() & columns.keys():
        columns[name].alias = _SUPERWASP[name]
    if "TMID" in columns and "TAMFLUX2" in columns and (reference := table.number("JD_REF")):
        columns["TMID"].unit, columns["TMID"].clock = "s", stated_clock(f"HJD - {reference}")

"""The radius of HD 209458b against wavelength, from ten bands of Hubble transits fitted together.

The data are those of Knutson et al. (2007, ApJ 655, 564), as the NASA Exoplanet Archive serves them: the IPAC
tables UID_0108859_PLC_005.tbl to UID_0108859_PLC_014.tbl. Pass the folder that holds them:

    python examples/hd209458b_bands.py FOLDER [--out DIR]
"""

import argparse
import re
from pathlib import Path

import matplotlib.pyplot as plt
from starry_rs import Primary, Secondary, System, fit

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("folder", type=Path, help="the folder that holds the ten tables")
parser.add_argument("--out", type=Path, default=Path("hd209458b-bands"), help="the folder to write")
arguments = parser.parse_args()

# Each table states its wavelength in a line such as: TIME_SERIES_DATA_FILTER = "320.1nm (HST STIS)"
files = {}
for path in arguments.folder.glob("UID_0108859_PLC_*.tbl"):
    if found := re.search(r'TIME_SERIES_DATA_FILTER *= *"([\d.]+)nm \(HST STIS', path.read_text()):
        files[float(found[1])] = path
if not files:
    parser.error(f"{arguments.folder} holds none of the STIS tables UID_0108859_PLC_*.tbl")
wavelengths = sorted(files)
bands = {f"{wavelength:.0f} nm": files[wavelength] for wavelength in wavelengths}

# The bands share the orbit. Each has its own radius, limb darkening and flux scale.
planet = Secondary(r=0.121, a=8.8, inc=86.7, porb=3.52474859, t0=2452826.6285)
system = System(Primary(u=[0.4, 0.2]), planet)
result = fit(system, bands, free=["b.t0", "b.a", "b.inc"], per_file=["b.r", "A.u"])
result.save(arguments.out)
print(result)

radii = [result.parameters[f"b.r@{label}"] for label in bands]
figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.errorbar(
    wavelengths,
    [r["value"] for r in radii],
    [r["error"] for r in radii],
    fmt="o",
    ms=4,
    capsize=2,
    color="C0",
)
axes.set(
    xlabel="Wavelength (nm)",
    ylabel="Planet radius / stellar radius",
    title="HD 209458b, HST/STIS (Knutson et al. 2007)",
)
figure.savefig(arguments.out / "radius.png", dpi=200)
print(f"\nWrote {arguments.out / 'radius.png'}")

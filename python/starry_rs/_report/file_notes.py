"""What was done to a data set, in a few words."""

from __future__ import annotations

from .records import FileRecord


def file_notes(file: FileRecord) -> list[str]:
    notes = []
    if file["error_factor"] != 1:
        notes.append(f"errors multiplied by {file['error_factor']:.3f}")
    if file["exposure_time"] > 0:
        notes.append(f"averaged over exposures of {file['exposure_time'] * 86400:.4g} s")
    if file["excluded"]:
        notes.append(f"{file['excluded']} points excluded")
    if file.get("clipped"):
        notes.append(f"{file['clipped']} points clipped")
    return notes

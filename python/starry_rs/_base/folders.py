"""The folder of a result, which is written without destroying anything and keeps nothing stale.

A hidden manifest holds the digest of each file that was written, and the identity of the fit. So a file is
either the same fit's, and is replaced; or another fit's, and is moved to a folder such as `earlier-1`; or
the user's, and is never touched. A file that has been edited counts as the user's.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
import re
import shutil
import zipfile
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._stored.folders import MANIFEST, released_manifest
from . import atomic
from .messages import warn

MANIFEST_NAME = ".starry-rs.json"
#: A sampler adds to this file as it runs, so it is known by its content and not by its digest.
CHAIN_NAME = "chain.npz"
# A manifest may have come with a folder from elsewhere, and must not lead out of it.
_PLAIN_NAME = re.compile(r"(?!\.{1,2}$)[^/\\:]+")


def digest(*parts: Any) -> str:
    """The SHA-256 digest of plain values and arrays, nested in lists and dicts whose order does not count."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype != object:
            return hashlib.sha256(value.tobytes()).hexdigest()
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else os.fspath(value)

    return hashlib.sha256(json.dumps(parts, default=plain, sort_keys=True).encode()).hexdigest()


class Folder:
    """A folder for a result. The `inputs` are the files that the fit read, wherever they are."""

    def __init__(self, path: atomic.FilePath, inputs: Iterable[atomic.FilePath] = ()) -> None:
        self.path = atomic.user_path(path)
        self._inputs = {os.path.realpath(atomic.user_path(one)) for one in inputs}

    def is_input(self, name: str) -> bool:
        """Whether the fit read the file of this name in the folder."""
        path = self.path / name
        return path.exists() and any(os.path.exists(one) and path.samefile(one) for one in self._inputs)

    def check(self, names: Iterable[str]) -> None:
        """Refuse a folder that cannot be written, or in which one of `names` is not ours to replace."""
        whole = self.path.absolute()
        nearest = next(path for path in (whole, *whole.parents) if path.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(f"the results need a folder, and {nearest} is a file")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise PermissionError(f"the results cannot be written, since {nearest} is read-only")
        listed = self._manifest()["files"]
        for name in names:
            path = self.path / name
            if self.is_input(name):
                reason = "is an input of this fit"
            elif not os.path.lexists(path) or _is_listed(path, listed) or _is_chain(path):
                continue
            else:
                reason = "has been edited" if name in listed else "is not part of an earlier result"
            raise FileExistsError(f"{path} {reason}, and saving would replace it: choose another folder")

    def claim(self, identity: str, folders: Collection[str] = ()) -> None:
        """Move aside the result of any other fit, as the work begins. `folders` will hold the bands."""
        manifest = self._manifest()
        if not _is_same_fit(manifest, identity):
            # Nothing says whose an old release's chain is, so the sampler decides whether to resume it.
            self._move_aside(
                True, manifest["folders"], ("", *folders) if manifest["identity"] is None else ()
            )
            manifest = self._manifest()
        if folders:
            self._record(identity, manifest["files"], {*manifest["folders"], *folders})

    def write(
        self,
        files: Mapping[str, atomic.Content],
        identity: str,
        folders: Collection[str] = (),
        continues_chain: bool = False,
    ) -> list[Path]:
        """Write all of `files` or none, in order, and clear away all else of an earlier result but `folders`.

        A chain that is in the folder is kept under another name, unless the one in `files` continues it.
        """
        self.check([])
        atomic.remove_drafts(self.path)
        with atomic.drafted({self.path / name: content for name, content in files.items()}) as drafts:
            digests = {path.name: file_digest(draft) for path, draft in drafts.items()}
            self.check(name for name in files if file_digest(self.path / name) != digests[name])
            manifest = self._manifest()
            gone = set(manifest["folders"]) - set(folders)
            self._move_aside(not _is_same_fit(manifest, identity), gone, [""] if continues_chain else [])
            manifest = self._manifest()
            own = self._own_files(manifest)
            chain = self.path / CHAIN_NAME
            if not continues_chain and _is_chain(chain) and file_digest(chain) != digests.get(CHAIN_NAME):
                warn(f"{chain} is the chain of another run, so it is now {atomic.set_aside(chain).name}")
            for name in own:
                if name not in files and not self.is_input(name):
                    (self.path / name).unlink(missing_ok=True)
            # Each file is listed as it is and as it will be, so that it is still ours if the process dies.
            listed = {name: manifest["files"][name] for name in own if self.is_input(name)}
            for name, new in digests.items():
                listed[name] = sorted({new, file_digest(self.path / name) or new})
            self._record(identity, listed, folders)
            for path, draft in drafts.items():
                atomic.put_in_place(draft, path)
        return list(drafts)

    def move_to(self, aside: Path, with_chain: bool) -> None:
        """Move the files of the result that is here. One that the new fit reads is copied, and so stays."""
        names = [name for name in self._own_files(self._manifest()) if name != CHAIN_NAME]
        if with_chain and _is_chain(self.path / CHAIN_NAME):
            names.append(CHAIN_NAME)
        if names and (self.path / MANIFEST_NAME).exists():
            names.append(MANIFEST_NAME)
        for name in names:
            aside.mkdir(parents=True, exist_ok=True)
            path = self.path / name
            # A relative link would lead nowhere from the new folder.
            (shutil.copy2 if self.is_input(name) or path.is_symlink() else os.rename)(path, aside / name)
            if not self.is_input(name):
                path.unlink(missing_ok=True)
        (self.path / MANIFEST_NAME).unlink(missing_ok=True)

    def _manifest(self) -> dict[str, Any]:
        path = self.path / MANIFEST_NAME
        try:
            stored = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return released_manifest(self.path) or {"identity": None, "files": {}, "folders": []}
        manifest = MANIFEST.upgraded(stored, str(path))
        if not all(_PLAIN_NAME.fullmatch(name) for name in (*manifest["files"], *manifest["folders"])):
            raise ValueError(f"{path} lists files outside its folder: choose another folder")
        return manifest

    def _record(self, identity: str, files: Mapping[str, Any], folders: Collection[str]) -> None:
        manifest = MANIFEST.stamped({"identity": identity, "files": files, "folders": sorted(folders)})
        atomic.write_files({self.path / MANIFEST_NAME: json.dumps(manifest, indent=1).encode()})

    def _own_files(self, manifest: Mapping[str, Any]) -> list[str]:
        return [name for name in manifest["files"] if _is_listed(self.path / name, manifest["files"])]

    def _move_aside(self, whole: bool, bands: Iterable[str], resuming: Collection[str] = ()) -> None:
        """Move some bands to a new folder, and if `whole` the result above them.

        The chains of the bands in `resuming` stay, and "" stands for the chain of the folder itself.
        """
        names = (self.path / f"earlier-{number}" for number in itertools.count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        for band in bands:
            Folder(self.path / band, self._inputs).move_to(aside / band, with_chain=band not in resuming)
            with contextlib.suppress(OSError):  # it may hold the user's files too
                (self.path / band).rmdir()
        if whole:
            self.move_to(aside, with_chain="" not in resuming)
        if aside.exists():
            warn(f"{self.path} held another fit's results, which are now in {aside}")


def _is_same_fit(manifest: Mapping[str, Any], identity: str) -> bool:
    """The digest of `result.json` identifies a fit too, so a result that is loaded can be saved in place."""
    return identity in (manifest["identity"], *(manifest["files"].get("result.json") or ()))


def _is_listed(path: Path, listed: Mapping[str, list[str] | None]) -> bool:
    """Whether a file is as it was written. The folders of old releases list names without digests."""
    if path.name not in listed or not path.is_file():
        return False
    digests = listed[path.name]
    return digests is None or file_digest(path) in digests


def _is_chain(path: Path) -> bool:
    if path.name != CHAIN_NAME or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return {"chain.npy", "fingerprint.npy"} <= set(archive.namelist())


def file_digest(path: Path) -> str | None:
    """The SHA-256 digest of a file, or None if there is none."""
    if not path.is_file():
        return None
    found = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            found.update(block)
    return found.hexdigest()

"""Files that users keep, written so that they are never seen half written."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, TypeAlias

Content: TypeAlias = bytes | Callable[[IO[bytes]], object]
FilePath: TypeAlias = str | os.PathLike[str]


def user_path(path: FilePath | bytes) -> Path:
    """A path as a user typed it, with a leading `~` expanded."""
    return Path(os.path.expanduser(os.fsdecode(path)))


def write_files(files: Mapping[Path, Content]) -> None:
    """Write every file under a hidden name, and only when all are whole, move them into place in order.

    A file's content is bytes, or a function that writes to the open file. A file that is replaced keeps
    its permissions, and a symbolic link stays a link to the new content.
    """
    targets = {_target(path): content for path, content in files.items()}
    drafts = {path: path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part") for path in targets}
    try:
        for path, content in targets.items():
            with drafts[path].open("wb") as file:
                # Before the content, which may be private. Some file systems have no permissions.
                with contextlib.suppress(OSError):
                    drafts[path].chmod(stat.S_IMODE(path.stat().st_mode))
                if isinstance(content, bytes):
                    file.write(content)
                else:
                    content(file)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _target(given: Path) -> Path:
    """The ordinary file that `given` leads to, in a folder that exists."""
    path = user_path(given)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_symlink():
        path = Path(os.path.realpath(path))
    if os.path.lexists(path) and not path.is_file():
        raise FileExistsError(f"{given} exists and is not an ordinary file")
    return path

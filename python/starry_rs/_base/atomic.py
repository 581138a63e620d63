"""Files that users keep, written so that they are never seen half written."""

from __future__ import annotations

import contextlib
import itertools
import os
import stat
from collections.abc import Callable, Iterator, Mapping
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
    with drafted(files) as drafts:
        for path, draft in drafts.items():
            put_in_place(draft, path)


@contextlib.contextmanager
def drafted(files: Mapping[Path, Content]) -> Iterator[dict[Path, Path]]:
    """A whole draft of each file, under a hidden name. Those that the block leaves are removed."""
    targets = {path: _target(path) for path in files}
    drafts = {
        path: target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
        for path, target in targets.items()
    }
    try:
        for path, content in files.items():
            with _naming(path), drafts[path].open("wb") as file:
                # Before the content, which may be private. Some file systems have no permissions.
                with contextlib.suppress(OSError):
                    drafts[path].chmod(stat.S_IMODE(targets[path].stat().st_mode))
                if isinstance(content, bytes):
                    file.write(content)
                else:
                    content(file)
                file.flush()
                os.fsync(file.fileno())
        yield drafts
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def put_in_place(draft: Path, path: Path) -> None:
    """Make a draft the file at `path`."""
    with _naming(path):
        draft.replace(_target(path))


def remove_drafts(folder: Path) -> None:
    """Remove the drafts that a process left in a folder when it was killed."""
    for draft in folder.glob(f".*.{'[0-9a-f]' * 8}.part"):
        draft.unlink(missing_ok=True)


def set_aside(path: Path) -> Path:
    """Give a file the first free name such as chain-old1.npz, and return that."""
    names = (path.with_name(f"{path.stem}-old{number}{path.suffix}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Let an error name the file that was meant. It would otherwise name the draft, or nothing."""
    try:
        yield
    except OSError as problem:
        raise OSError(problem.errno, problem.strerror or str(problem), os.fspath(path)) from None


def _target(given: Path) -> Path:
    """The ordinary file that `given` leads to, in a folder that exists."""
    path = user_path(given)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_symlink():
        path = Path(os.path.realpath(path))
    if os.path.lexists(path) and not path.is_file():
        raise FileExistsError(f"{given} exists and is not an ordinary file")
    return path

"""Files that users keep, written so that they are never seen half written."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO

Content = bytes | Callable[[IO[bytes]], object]


def write_files(files: Mapping[Path, Content]) -> None:
    """Write every file under a hidden name, and only when all are whole, move them into place in order.

    A file's content is bytes, or a function that writes to the open file.
    """
    drafts = {path: path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part") for path in files}
    for path in files:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            raise FileExistsError(f"{path} exists and is not an ordinary file")
    try:
        for path, content in files.items():
            with drafts[path].open("wb") as file:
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

"""Writing a file whole, or not at all."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory


def write_whole(path: str | os.PathLike[str], write: Callable[[Path], object]) -> None:
    """Have a draft written beside the path, and only then put it in its place."""
    path = Path(path).expanduser()
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must stay one
            write(path)
            return
        target = path.resolve()  # and so must a link
        with TemporaryDirectory(prefix=".draft-", dir=target.parent) as folder:
            write(draft := Path(folder, path.name))
            if target.exists():
                target.open("a").close()  # renaming would ignore that it is read-only
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise type(error)(
            f"{str(path)!r} could not be written, and is left as it was: "
            f"{error.strerror or error}. Name a file in a folder that you may write "
            "to, and that has room."
        ) from error

"""Keeps server-side import inside its directory."""

import os
from pathlib import Path

from reachcurve.runtime.errors import InputError
from reachcurve_service.problems import Forbidden, NotFound


def resolve_import(import_dir: Path | None, path: str) -> Path:
    """The file or folder that `path` names, with every link followed and found to stay inside."""
    if import_dir is None:
        raise Forbidden(
            "Server-side import is off. Start the server with --import-dir, "
            "or upload the file to POST /v1/graphs."
        )
    root = import_dir.resolve()
    try:
        source = _inside(root, root / path, path)
        _check_tree(root, source, path, set())
    except (FileNotFoundError, NotADirectoryError):
        raise NotFound(f"path: the import directory has no {path!r:.200}.", "path") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"path: cannot read {path!r:.200}: {cause}.", "path") from None
    return source


def _inside(root: Path, target: Path, path: str) -> Path:
    # First without `strict`, so that the answer does not tell what exists outside.
    for strict in (False, True):
        resolved = Path(os.path.realpath(target, strict=strict))
        if not resolved.is_relative_to(root):
            raise Forbidden(
                f"path: {path!r:.200} leads outside the import directory, by itself or through "
                "a link. Put the files inside it.",
                "path",
            )
    return resolved


def _check_tree(root: Path, target: Path, path: str, seen: set[Path]) -> None:
    if target in seen:
        return
    seen.add(target)
    if target.is_dir():
        for entry in target.iterdir():
            _check_tree(root, _inside(root, entry, path), path, seen)
    elif not target.is_file():  # a pipe or a device might never end
        raise InputError(f"path: {target.name!r} is not a regular file.", "path")

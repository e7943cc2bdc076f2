"""Find the data in a file, an archive or a folder, and open it part by part."""

import os
import re
import tarfile
import zipfile
from collections.abc import Generator, Iterator
from pathlib import Path, PurePosixPath

from reachcurve.io.formats import limits
from reachcurve.io.formats.content import DAMAGE, Content, Meter, MeteredFile, damaged
from reachcurve.io.formats.context import Context, shown
from reachcurve.runtime.errors import FormatError

_NOT_DATA = re.compile(
    r"^(readme|licen[cs]e|citing|copying|thumbs\.db|desktop\.ini|meta\.|ent\.)"
    r"|\.(crc|md|md5|sha\d+|html?|pdf|png|jpe?g|bib)$",
    re.IGNORECASE,
)
_NODE_TABLE = re.compile(r"(?<![a-z])(nodes?|nodelist|vertices|features|labels)(?![a-z])", re.I)
_ACCOUNT_TABLE = re.compile(
    r"(?<![a-z])(nodes?|nodelist|vertices|labels|accounts|users|profiles)(?![a-z])", re.IGNORECASE
)
_EDGE_TABLE = re.compile(r"^out\.|edge|links", re.IGNORECASE)


def open_parts(
    path: Path, filename: str | None, context: Context
) -> Generator[Content, None, None]:
    """Each part's content, unpacked. A part is closed when the next is asked for."""
    try:
        if path.is_dir():
            files = _files_in(path)
            parts = {name: files[name] for name in _data_among(list(files), "folder", context)}
        else:
            parts = {filename or path.name: path}
        meter = Meter(sum(file.stat().st_size for file in parts.values()))
    except OSError as error:
        raise _unreadable(filename or path.name, error) from None
    for name, file in parts.items():
        try:
            stream = MeteredFile(file, meter)
        except OSError as error:
            raise _unreadable(name, error) from None
        with stream:
            yield from _unpack(Content(stream, name, meter), context)


def _is_one_document(archive: zipfile.ZipFile) -> bool:
    """Workbooks and NumPy's npz are zip archives too."""
    names = archive.namelist()
    return "[Content_Types].xml" in names or {PurePosixPath(n).suffix for n in names} == {".npy"}


def _unreadable(name: str, error: OSError) -> FormatError:
    return FormatError(f"{shown(name)} cannot be opened: {error.strerror}.")


def _is_hidden(name: str) -> bool:
    """Such as `_SUCCESS`, `.part-0.crc` and anything under `_temporary` or `__MACOSX`."""
    return any(step.startswith((".", "_", "~$")) for step in PurePosixPath(name).parts)


def _files_in(folder: Path) -> dict[str, Path]:
    def fail(error: OSError) -> None:
        raise error

    root = folder.resolve()
    files = {}
    for parent, folders, names in os.walk(root, onerror=fail):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        for entry in (Path(parent, name) for name in folders + names if not _is_hidden(name)):
            name = entry.relative_to(root).as_posix()
            real = Path(os.path.realpath(entry))
            if not real.is_relative_to(root):
                raise FormatError(
                    f"{shown(name)} is a symbolic link that leads out of the folder. "
                    "Put the file itself in the folder."
                )
            if real.is_file():
                files[name] = real
            elif not real.is_dir():
                raise FormatError(f"{shown(name)} is not a regular file. Remove it.")
    return files


def _data_among(names: list[str], holder: str, context: Context) -> list[str]:
    """The files that hold the rows: one, or the parts of one table."""
    if len(names) > limits.ARCHIVE_MEMBERS:
        raise FormatError(f"The {holder} holds more than {limits.ARCHIVE_MEMBERS:,} files.")
    if context.wanted_part in names:
        return [context.wanted_part]
    base = {name: PurePosixPath(name).name for name in sorted(names) if not _is_hidden(name)}
    data = [name for name in base if not _NOT_DATA.search(base[name])]
    if not data:
        raise FormatError(f"The {holder} is empty: it holds no data file.")
    chosen = [name for name in data if not _NODE_TABLE.search(base[name])] or data
    if holder == "folder":
        kinds = {re.sub(r"\d+|\.(gz|bz2|xz|zst)$", "", base[name]) for name in chosen}
        alike = len({PurePosixPath(kind).suffix.lower() for kind in kinds}) == 1
    else:
        alike = len({re.sub(r"\d+", "", base[name]) for name in chosen}) == 1
    edges = [name for name in chosen if _EDGE_TABLE.search(base[name])]
    others = [name for name in chosen if name not in edges]
    if not alike or (len(edges) == len(others) == 1 and _ACCOUNT_TABLE.search(base[others[0]])):
        if len(edges) != 1:
            if followers := [name for name in chosen if base[name] == "follower.js"]:
                raise FormatError(
                    "This is an X (Twitter) archive, which has one account's followers and no "
                    f"graph. Take out {shown(followers[0])} and give it as `followers`, beside a "
                    "table of who follows whom."
                )
            raise FormatError(
                f"The {holder} holds several files that are not parts of one table: "
                f"{_listed(chosen)}. Import the one with the graph by itself."
            )
        chosen = edges
    left_out = sorted(set(data) - set(chosen))
    if len(about_accounts := [n for n in left_out if _ACCOUNT_TABLE.search(base[n])]) == 1:
        context.rows.node_table = about_accounts[0]
        left_out.remove(about_accounts[0])
    if left_out:
        context.warn("left out", f"Read {_listed(chosen)}, and left out {_listed(left_out)}.")
    context.in_parts |= len(chosen) > 1
    context.detect("parts", f"{len(chosen):,} files" if len(chosen) > 1 else chosen[0])
    return chosen


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 4:,} more" if len(names) > 4 else ""
    return ", ".join(map(shown, names[:4])) + more


def _unpack(content: Content, context: Context) -> Iterator[Content]:
    if len(content.packing) > limits.ARCHIVE_DEPTH:
        raise FormatError(
            f"Archives are nested more than {limits.ARCHIVE_DEPTH} deep, which is the limit. "
            "Unpack the file first."
        )
    if kind := content.compression:
        yield from _unpack(content.decompressed(kind), context)
    elif content.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _unzip(content, context)
    elif content.head[257:263] in (b"ustar\x00", b"ustar ") and b"\x00" in content.head[:257]:
        yield from _untar(content, context)
    else:
        if content.packing:
            context.detect("compression", ", ".join(content.packing))
        yield content


def _unzip(content: Content, context: Context) -> Iterator[Content]:
    with content.seekable(context.scratch) as file:
        try:
            archive = zipfile.ZipFile(file)
        except (*DAMAGE, ValueError, NotImplementedError) as error:
            raise damaged("zip or xlsx", error) from None
        if _is_one_document(archive):
            file.seek(0)
            yield Content(file, content.name, content.meter)
            return
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        if "content.xml" in names and "mimetype" in names:
            raise FormatError("This is an OpenDocument file. Save it as xlsx or CSV.")
        if len(set(names)) < len(names):
            raise FormatError("The zip archive holds two files of one name. Unpack it first.")
        for name in _data_among(names, "zip archive", context):
            try:
                member = archive.open(name)
            except RuntimeError:  # NotImplementedError is one
                raise FormatError(
                    "The zip archive is encrypted, or packed by an unusual method. Unpack it first."
                ) from None
            except (*DAMAGE, ValueError) as error:
                raise damaged("zip", error) from None
            with member:
                packing = (*content.packing, "zip")
                yield from _unpack(Content(member, name, content.meter, packing), context)


def _untar(content: Content, context: Context) -> Iterator[Content]:
    with content.seekable(context.scratch) as file:
        try:
            archive = tarfile.TarFile(fileobj=file)
            members = {member.name: member for member in archive if member.isfile()}
        except DAMAGE as error:
            raise damaged("tar", error) from None
        for name in _data_among(list(members), "tar archive", context):
            member = archive.extractfile(members[name])
            assert member is not None  # only regular files were listed
            packing = (*content.packing, "tar")
            yield from _unpack(Content(member, name, content.meter, packing), context)

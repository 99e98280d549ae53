"""Files that are written whole or not at all, and that show when they have been damaged."""

import glob
import hashlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from fpgyro.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_MARK = b"fpgyro sha256 "
# The seal has a disk block to itself, so a fault that takes it away has taken no data.
_BLOCK = 4096


def matches(pattern: str) -> list[Path]:
    """Brackets are more often part of a name, as in "run [7 Hz]", than a set of characters."""
    found = glob.glob(pattern.replace("[", "[[]")) or glob.glob(pattern)
    return [Path(match) for match in sorted(found)]


def check_target(path: Path, overwrite: bool, remedy: str) -> None:
    """Refuse a path that cannot or must not be written. `remedy` says how to overwrite."""
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Make it, or choose another.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The folder {path.parent} is not writable. Choose another.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass {remedy} to replace it.")


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write each file whole. None is replaced until all are ready."""
    scratches = {path: path.with_name(f".{secrets.token_hex(6)}.part") for path in contents}
    written: list[str] = []
    try:
        for path, scratch in scratches.items():
            with scratch.open("wb") as file:
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path, scratch in scratches.items():
            scratch.replace(path)
            written.append(str(path))
    except OSError as error:
        outcome = f"only {' and '.join(written)}" if written else "nothing"
        remedy = "Close what has it open" if isinstance(error, PermissionError) else "Make room"
        reason = f"{error.strerror}; {outcome} was written. {remedy}, or write elsewhere"
        raise OSError(error.errno, reason, str(path)) from None
    finally:
        for scratch in scratches.values():
            scratch.unlink(missing_ok=True)


def _seal(body: bytes | memoryview) -> bytes:
    return _MARK + hashlib.sha256(body).hexdigest().encode()


def sealed(content: bytes) -> bytes:
    """An HDF5 file with a checksum after its end, where other readers do not look."""
    body = content + bytes(-len(content) % _BLOCK)
    return body + _seal(body)


def has_seal(content: bytes) -> bool:
    """Whether a file ends in a checksum."""
    return content[-len(_seal(b"")) :].startswith(_MARK)


def is_intact(content: bytes) -> bool:
    """Whether a file's checksum holds. Without one, only whether it is safe to open."""
    end = len(content) - len(content) % _BLOCK
    seal = content[end : end + len(_seal(b""))]  # it may have lost its end, or have more after it
    if len(seal) > 1 and _MARK.startswith(seal[: len(_MARK)]):
        return len(seal) >= len(_MARK) + 8 and _seal(memoryview(content)[:end]).startswith(seal)
    return not has_seal(content) and _heaps_end(content)


def _heaps_end(content: bytes) -> bool:
    """HDF5 never returns from a global heap, where it keeps text, if a part of it was zeroed.

    A heap is a 16-byte header and then objects, each with a 16-byte header that ends in its size.
    Object 0 is the free space, and its size counts its header.
    """

    def number(start: int, length: int) -> int:
        return int.from_bytes(content[start : start + length], "little")

    heap = -1
    while (heap := content.find(b"GCOL\x01\0\0\0", heap + 1)) >= 0:
        place, end = heap + 16, min(heap + number(heap + 8, 8), len(content))
        while place + 16 <= end:
            size = number(place + 8, 8)
            step = 16 + size + -size % 8 if number(place, 2) else size
            if step == 0:
                return False
            place += step
    return True

"""A large file's bytes, read from the disk a piece at a time."""

from dataclasses import dataclass
from pathlib import Path

from e2848nb.errors import InputError

_SEARCHED = 1 << 14  # bytes at a time, which hold a line of most files


@dataclass(frozen=True)
class FileBytes:
    """The little of `bytes` that a grid needs. What a logger adds meanwhile is not seen."""

    path: Path
    size: int
    start: int = 0

    def __len__(self) -> int:
        return self.size - self.start

    def __getitem__(self, span: slice) -> bytes:
        first, end, _ = span.indices(len(self))
        try:
            with self.path.open("rb") as stream:
                stream.seek(self.start + first)
                piece = stream.read(max(0, end - first))
        except OSError as error:
            raise unreadable(self.path, error) from None
        if len(piece) < end - first:
            raise InputError(f"{self.path.name}: changed while it was read. Try again.")
        return piece

    def find(self, byte: bytes, start: int) -> int:
        for first in range(start, len(self), _SEARCHED):
            if (place := self[first : first + _SEARCHED].find(byte)) >= 0:
                return first + place
        return -1


def unreadable(path: Path, error: OSError) -> InputError:
    remedy = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
    return InputError(f"{path.name}: cannot be read ({error.strerror}).{remedy}")

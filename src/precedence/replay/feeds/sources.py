"""Gets at the bytes of a recording, through any zip archive and compression."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Final

from precedence.exchange.base.errors import UserError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_LAYERS: Final = 3
MAX_MEMBERS: Final = 1000

_ZIP: Final = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSIONS: Final[dict[str, tuple[tuple[bytes, ...], Callable[[IO[bytes]], Any]]]] = {
    "gzip": ((b"\x1f\x8b",), gzip.open),
    "bzip2": (tuple(b"BZh%d" % level for level in range(1, 10)), bz2.open),
    "xz": ((b"\xfd7zXZ\x00",), lzma.open),
    # The second is a skippable frame, with which pzstd begins.
    "zstd": ((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"), zstd.open),
}
_DAMAGE: Final = (EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, OSError)


@dataclass(frozen=True)
class Source:
    """A file, or one member of a zip archive."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path} ({self.member})" if self.member else str(self.path)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Whatever goes wrong with the file while it is read is raised as UserError."""
        layer = "zip" if self.member else "plain"
        try:
            with ExitStack() as stack:
                stream: Any = stack.enter_context(self.path.open("rb"))
                if self.member:
                    stream = stack.enter_context(self._open_member(stream))
                for _ in range(MAX_LAYERS):
                    if (found := _compression_of(stream.peek(8))) is None:
                        break
                    layer = found
                    stream = stack.enter_context(io.BufferedReader(_COMPRESSIONS[layer][1](stream)))
                yield stream
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.strerror:
                raise UserError(f"cannot read {self}: {error.strerror}") from None
            raise UserError(f"{self} is a damaged or unfinished {layer} file: {error}") from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def _open_member(self, file: IO[bytes]) -> IO[bytes]:
        try:
            return zipfile.ZipFile(file).open(self.member)
        except RuntimeError:
            raise UserError(f"{self} is encrypted, or packed by an unusual method: unpack it first") from None


def sources_in(path: Path) -> list[Source]:
    """The file itself, or the members of a zip archive."""
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a regular file: it is read once to check it, and again to play it")
    if not Source(path).head(4).startswith(_ZIP):
        return [Source(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            names = [each.filename for each in archive.infolist() if not each.is_dir()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise UserError(f"{path} is an archive or a workbook that is damaged, unfinished or compressed again") from None
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise UserError(f"{path} is a workbook, which cannot be replayed: save it as CSV")
    if len(names) > MAX_MEMBERS:
        raise UserError(f"{path} holds more than {MAX_MEMBERS:,} files: unpack the one to play")
    # macOS adds a hidden twin of each file.
    return [Source(path, name) for name in names if not PurePosixPath(name).name.startswith(".")]


def _compression_of(start: bytes) -> str | None:
    return next((name for name, (marks, _) in _COMPRESSIONS.items() if start.startswith(marks)), None)

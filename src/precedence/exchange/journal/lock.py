"""Keeps two processes of one kind out of a data folder. The lock goes with its process, however that ends."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.disk import make_folder

# A process that was just killed may take this long to let go.
_PATIENCE_SECONDS = 1.0


@contextmanager
def folder_lock(data_dir: Path, kind: str) -> Iterator[None]:
    try:
        make_folder(data_dir)
        descriptor = os.open(data_dir / f"{kind}.lock", os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise UserError(f"cannot use {data_dir} as `data_dir`: {error.strerror}") from None
    try:
        if not _acquire(descriptor):
            holder = os.pread(descriptor, 20, 0).decode("ascii", "replace").strip()
            raise UserError(f"the data folder {data_dir} is in use by another `precedence {kind}` (process {holder})")
        # On a full disk, the journal's own error says more.
        with suppress(OSError):
            os.pwrite(descriptor, b"%-19d\n" % os.getpid(), 0)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def journal_lock(data_dir: Path) -> Iterator[None]:
    """People delete lock files that they take for stale, so the one writer holds the folder itself too."""
    with folder_lock(data_dir, "exchange"):
        descriptor = os.open(data_dir, os.O_RDONLY)
        try:
            if not _acquire(descriptor):
                raise UserError(f"the data folder {data_dir} is in use by another `precedence exchange`")
            yield
        finally:
            os.close(descriptor)


def _acquire(descriptor: int) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)
        else:
            return True
    return False

"""Notices that a folder in use has been moved, deleted or replaced."""

import asyncio
import os
from pathlib import Path

_CHECK_SECONDS = 0.25


async def until_displaced(folder: Path) -> None:
    # While it is held open, no new folder can be given its inode.
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        ours = os.fstat(descriptor)
        while os.path.samestat(ours, folder.stat()):
            await asyncio.sleep(_CHECK_SECONDS)
    except (FileNotFoundError, NotADirectoryError):
        return
    finally:
        os.close(descriptor)

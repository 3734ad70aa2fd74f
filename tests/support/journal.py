"""The real journal on a disk in memory, which can lose power, fill up and fail to sync."""

import errno
import random

from precedence.exchange.base.worker import InlineWorker
from precedence.exchange.journal.committer import Committer
from precedence.exchange.journal.recovery import recover
from precedence.exchange.journal.writer import Writer

SECTOR = 64


class MemoryFile:
    def __init__(self, disk):
        self.disk = disk
        self.data = bytearray()
        self.stored = bytearray()
        self.unsynced = []

    def read(self, offset, size):
        return bytes(self.data[offset : offset + size])

    def write(self, offset, data):
        if self.disk.full:
            raise OSError(errno.ENOSPC, "No space left on device")
        put(self.data, offset, data)
        self.unsynced.append((offset, data))

    def sync(self, writes=None):
        """Like Linux, forgets the writes that it failed to store, though they can still be read."""
        synced = self.unsynced[:writes]
        del self.unsynced[:writes]
        if self.disk.failing:
            raise OSError(errno.EIO, "Input/output error")
        for offset, data in synced:
            put(self.stored, offset, data)

    def lose_power(self, keep):
        for offset, data in self.unsynced:
            for at in range(0, len(data), SECTOR):
                if keep():
                    put(self.stored, offset + at, data[at : at + SECTOR])
        self.data, self.unsynced = bytearray(self.stored), []

    def flip(self, offset):
        self.data[offset] ^= 1
        self.stored[offset] ^= 1

    def size(self):
        return len(self.data)

    def close(self):
        pass


def put(content, offset, data):
    content.extend(bytes(max(offset - len(content), 0)))
    content[offset : offset + len(data)] = data


class MemoryDisk:
    def __init__(self):
        self.files = {}
        self.full = self.failing = False

    def describe(self, path):
        return path

    def names(self, folder):
        return sorted(path.partition("/")[2] for path in self.files if path.startswith(f"{folder}/"))

    def open(self, path, writable=False):
        if path not in self.files:
            raise FileNotFoundError(path)
        return self.files[path]

    def create(self, path):
        self.files[path] = MemoryFile(self)
        return self.files[path]

    def rename(self, old, new):
        self.files[new] = self.files.pop(old)

    def remove(self, path):
        del self.files[path]

    def lose_power(self, chance: random.Random | None = None):
        """Keeps no unsynced write, or with `chance` any sectors of them."""
        share = chance.choice([0, 0.5, 0.9, 1]) if chance else 0
        for file in self.files.values():
            file.lose_power(lambda: share and chance.random() < share)


class InlineSyncer:
    def start(self, file):
        file.sync()

    def finished(self, wait):
        return True


class SlowSyncer:
    """Finishes a sync when `ready` is set, or when it is waited for."""

    ready = False

    def start(self, file):
        self.file, self.writes, self.ready = file, len(file.unsynced), False

    def finished(self, wait):
        if wait or self.ready:
            self.file.sync(self.writes)
        return wait or self.ready


class MemoryJournal:
    def __init__(self, file_bytes=1 << 16, syncer=None, fsync=True):
        self.disk = MemoryDisk()
        self.file_bytes, self.syncer, self.fsync = file_bytes, syncer or InlineSyncer(), fsync
        self.reopen()

    def reopen(self):
        """As after a killed process. `state` is what recovery gave the venue to apply."""
        self.state = []
        self.recovered = recover(self.disk, self.state.append, self.file_bytes)
        self.channels, self.history = self.recovered.channels, self.recovered.history
        self.writer = Writer(self.history.files, self.history.position, self.file_bytes, InlineWorker())
        self.committer = Committer(self.channels, self.writer, self.history, self.syncer, self.fsync)

    def commit(self):
        self.committer.commit()

"""Two ways to sync the journal while the next batch is matched. Each has a descriptor that is readable when done."""

import ctypes
import os
import platform
import select
import struct
import sys
from concurrent.futures import Future, ThreadPoolExecutor

from precedence.exchange.journal.disk import File

# io_setup, io_destroy, io_submit and io_getevents, which the C library does not wrap.
_SYSTEM_CALLS = {"x86_64": (206, 207, 209, 208), "aarch64": (0, 1, 2, 4)}
# Of a struct iocb: the operation, the file, the flags and the eventfd. Of a struct io_event: the result.
_REQUEST = struct.Struct("=16xH2xI32xII")
_EVENT = struct.Struct("=16xq8x")
_FDATASYNC = 3
_SIGNAL_EVENTFD = 1


def _is_readable(descriptor: int, wait: bool) -> bool:
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    return bool(poller.poll(None if wait else 0))


class KernelSyncer:
    """Uses Linux's asynchronous I/O, so that no thread has to win the interpreter's lock from compiled code."""

    def __init__(self, probe: File) -> None:
        """Raises OSError if this kernel, sandbox or file system cannot sync `probe` that way."""
        if sys.platform != "linux" or platform.machine() not in _SYSTEM_CALLS or sys.maxsize < 2**32:
            raise OSError("asynchronous I/O is not known here")
        self._setup, self._destroy, self._submit, self._get_events = _SYSTEM_CALLS[platform.machine()]
        self._syscall = ctypes.CDLL(None, use_errno=True).syscall
        self._syscall.argtypes = [ctypes.c_long] * 6
        self._context = ctypes.c_long()
        self._request = ctypes.create_string_buffer(_REQUEST.size)
        self._requests = ctypes.c_void_p(ctypes.addressof(self._request))
        self._event = ctypes.create_string_buffer(_EVENT.size)
        self._call(self._setup, 1, ctypes.addressof(self._context))
        self.descriptor = os.eventfd(0)
        try:
            self.start(probe)
        except OSError:
            self.close()
            raise

    def start(self, file: File) -> None:
        _REQUEST.pack_into(self._request, 0, _FDATASYNC, file.fileno(), _SIGNAL_EVENTFD, self.descriptor)
        self._call(self._submit, self._context.value, 1, ctypes.addressof(self._requests))
        # The kernel starts the sync on this same core, and would otherwise wait for the next batch to be matched.
        os.sched_yield()

    def finished(self, wait: bool) -> bool:
        if not _is_readable(self.descriptor, wait):
            return False
        os.eventfd_read(self.descriptor)
        self._call(self._get_events, self._context.value, 1, 1, ctypes.addressof(self._event))
        (result,) = _EVENT.unpack_from(self._event)
        if result < 0:
            raise OSError(-result, os.strerror(-result))
        return True

    def close(self) -> None:
        self._call(self._destroy, self._context.value, 0)
        os.close(self.descriptor)

    def _call(self, number: int, first: int, second: int, third: int = 0, fourth: int = 0) -> None:
        if self._syscall(number, first, second, third, fourth, 0) < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class ThreadSyncer:
    """Works anywhere, but its thread runs only when the loop's thread makes a system call."""

    def __init__(self) -> None:
        self.descriptor, self._signal = os.pipe()
        self._pool = ThreadPoolExecutor(1, "sync")
        self._outcome: Future[None] = Future()

    def start(self, file: File) -> None:
        self._outcome = self._pool.submit(file.sync)
        self._outcome.add_done_callback(lambda _: os.write(self._signal, b"."))

    def finished(self, wait: bool) -> bool:
        if not _is_readable(self.descriptor, wait):
            return False
        os.read(self.descriptor, 1)
        self._outcome.result()
        return True

    def close(self) -> None:
        self._pool.shutdown()
        os.close(self.descriptor)
        os.close(self._signal)


def best_syncer(probe: File) -> KernelSyncer | ThreadSyncer:
    try:
        syncer = KernelSyncer(probe)
    except OSError:
        return ThreadSyncer()
    syncer.finished(wait=True)
    return syncer

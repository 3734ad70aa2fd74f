import os
import select
from contextlib import closing

import pytest

from precedence.exchange.journal.disk import LocalDisk, LocalFile
from precedence.server.host.syncers import ThreadSyncer, best_syncer
from tests.support.venue import PATIENCE_SECONDS


@pytest.fixture
def file(tmp_path):
    with closing(LocalDisk(tmp_path).create("file")) as file:
        yield file


@pytest.fixture(params=[best_syncer, lambda _: ThreadSyncer()], ids=["best", "thread"])
def syncer(request, file):
    with closing(request.param(file)) as syncer:
        yield syncer


def test_the_descriptor_is_readable_from_the_end_of_a_sync_until_that_is_collected(syncer, file):
    for _ in range(3):
        file.write(0, b"data")
        syncer.start(file)
        assert select.select([syncer.descriptor], [], [], PATIENCE_SECONDS)[0]
        assert syncer.finished(wait=False)
        assert not syncer.finished(wait=False)


def test_a_sync_that_fails_is_reported(syncer):
    with closing(LocalFile(os.open(os.devnull, os.O_WRONLY))) as unsyncable, pytest.raises(OSError):
        syncer.start(unsyncable)
        syncer.finished(wait=True)

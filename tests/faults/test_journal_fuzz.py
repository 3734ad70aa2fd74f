"""Whatever befalls a data folder's bytes, recovery gives what was there or names the damage. It never guesses."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.files import CONTINUED, JournalFiles
from precedence.exchange.journal.frames import MAGIC
from precedence.exchange.journal.recovery import recover
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from tests.faults.fuzzing import EXAMPLES
from tests.faults.old_folder import load_disk
from tests.support.invariants import describe

noise = st.binary(min_size=1, max_size=16) | st.sampled_from([MAGIC, CONTINUED, b"\xff" * 8, bytes(8), bytes(512)])
# Which file, what happens to it, and how far through what it holds.
harms = st.tuples(
    st.integers(0, 9),
    st.sampled_from(("overwrite", "overwrite", "header", "insert", "copy", "cut", "delete")),
    st.integers(0, 9999),
    noise,
)


def harm(disk, number, action, place, junk):
    path = sorted(disk.files)[number % len(disk.files)]
    data = disk.files[path].data
    at = len(data.rstrip(b"\0")) * place // 10_000
    if action == "header":
        at = max(data.rfind(MAGIC, 0, at), 0) + place % 32
    if action == "copy":
        junk = data[at // 2 : at // 2 + 600]
    if action == "delete":
        del disk.files[path]
    elif action == "cut":
        del data[at:]
    else:
        data[at : at + len(junk) * (action != "insert")] = junk


def opened(disk):
    image = Image()
    recovered = recover(disk, image.apply, 32 << 10)
    return recovered.history, describe(restore(image, recovered.channels))


def blocks_of(history):
    return {
        (channel, block.first, block.payload)
        for channel in history.tips
        for block in history.read(channel, 1)
        if block is not None
    }


@pytest.fixture(scope="module")
def sound(old_folder):
    history, state = opened(disk := load_disk(old_folder / "data"))
    return {frame.end for _, frame, _ in JournalFiles(disk).scan(0)}, history.position, state, blocks_of(history)


@settings(max_examples=EXAMPLES * 3)
@given(harms=st.lists(harms, min_size=1, max_size=2))
def test_damage_is_named_or_does_no_harm(old_folder, sound, harms):
    frame_ends, end, state, blocks = sound
    disk = load_disk(old_folder / "data")
    for each in harms:
        harm(disk, *each)
    with suppress(UserError):
        history, found = opened(disk)
        if history.position == end:
            assert found == state
        else:
            # Damage that reaches to the very end of the journal cannot be told from a torn write.
            cut = any(action == "cut" for _, action, _, _ in harms)
            assert history.position in {0, *frame_ends} and (cut or history.position >= sorted(frame_ends)[-4])
        assert blocks_of(history) <= blocks

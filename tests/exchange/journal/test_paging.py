import pytest

from precedence.exchange.base.errors import Refusal
from precedence.exchange.journal import paging
from precedence.exchange.journal.paging import newest_records
from tests.support.journal import MemoryJournal


@pytest.fixture
def journal():
    journal = MemoryJournal(file_bytes=1024)
    for number in range(1, 101):
        journal.channels.open("mine").append(b"%d" % number)
        journal.channels.open("theirs").append(b"0")
        if number % 7 == 2:
            journal.commit()
    return journal


def multiples_of_three(record):
    return None if int(record) % 3 else int(record)


@pytest.mark.parametrize(("limit", "examined"), [(1, 1000), (5, 1000), (1000, 1000), (1000, 2)])
async def test_pages_give_each_record_once_newest_first_while_more_are_written(journal, monkeypatch, limit, examined):
    monkeypatch.setattr(paging, "MAX_EXAMINED", examined)
    found, after = [], ""
    while after is not None:
        items, after = await newest_records(journal.history, "mine", after, multiples_of_three, limit)
        assert len(items) <= min(limit, examined)
        found += items
        journal.channels.open("mine").append(b"300")
        journal.commit()
    assert found == list(range(99, 0, -3))


async def test_only_a_cursor_that_was_given_out_for_the_channel_is_followed(journal):
    _, after = await newest_records(journal.history, "mine", "", int, 1)
    for channel, cursor in [("theirs", after), ("mine", "1" + after), ("mine", "0.1"), ("mine", "é\udc80")]:
        with pytest.raises(Refusal, match="`after`"):
            await newest_records(journal.history, channel, cursor, int, 1)

from itertools import product

from precedence.exchange.base.codes import (
    API,
    BUY,
    DEFAULT,
    EITHER_SIDE,
    FIX,
    ORDER_TYPES,
    SELL,
    TIMES_IN_FORCE,
)
from precedence.exchange.journal.channels import Channels, split_records
from precedence.exchange.messages.commands import Cancel, NewOrder, Replace, Status, Terms, Tick
from precedence.exchange.messages.order_request import order_request_for
from precedence.exchange.state.command_log import CommandLog, decode_commands


def every_kind_of_request():
    codes = (FIX, API), (BUY, SELL, EITHER_SIDE), range(DEFAULT, len(ORDER_TYPES)), range(DEFAULT, len(TIMES_IN_FORCE))
    for number, (gateway, side, order_type, time_in_force) in enumerate(product(*codes)):
        head = ("ALICE", "BOB", "BOB")[number % 3], gateway, b"\x00\xff" * (number % 100)
        terms = Terms(label=b"desk", post_only=True) if number % 2 else None
        yield NewOrder(*head, b"XYZ", side, b"0100.50", b"9" * 20_000, order_type, time_in_force, terms)
        yield Cancel(*head, b"old", b"", side)
        yield Replace(*head, b"old", b"", b"1e2", b"XYZ", side, order_type, time_in_force, terms)
        yield Status(*head)
        yield Tick()


def test_each_batch_reads_back_by_itself_just_as_it_was_typed():
    channels, commands = Channels(), list(every_kind_of_request())
    log = CommandLog(channels)
    for start in range(0, len(commands), 7):
        batch = [(1_800_000_000 * 10**9 + at // 10, commands[at]) for at in range(start, min(start + 7, len(commands)))]
        for time_ns, command in batch:
            if isinstance(command, NewOrder | Cancel | Replace):
                log.add_order_request(order_request_for(command), time_ns)
            else:
                log.add(command, time_ns)
        assert log.close() and not log.close()
        (block,) = channels.seal(0).blocks
        assert [decode_commands(record) for record in split_records(block.payload)] == [batch]

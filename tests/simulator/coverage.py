"""Counts the market rules that a journal shows at work."""

from collections import Counter

from precedence.exchange.base.codes import FIX, REPORT_KINDS
from precedence.exchange.messages import clearing_events, commands, notices


def count_rules(audit):
    tally = Counter({f"report {REPORT_KINDS[kind]}": count for kind, count in audit.report_kinds.items()})
    for command in audit.commands:
        by_fix = isinstance(command, commands.Request) and command.gateway == FIX
        tally[f"{type(command).__name__}{' by FIX' * by_fix}"] += 1
    for notice in audit.notices:
        tally[type(notice).__name__] += 1
        if type(notice) is notices.RfqClosed:
            tally[f"rfq {notice.outcome}"] += 1
    for fact in map(clearing_events.decode_fact, audit.facts):
        tally[type(fact).__name__] += 1
        if type(fact) is clearing_events.Trade:
            tally.update([f"trade in {fact.symbol}", f"{fact.kind} trade"])
            tally["vended trade"] += bool(fact.vendor)
            tally["improved trade"] += bool(fact.level)
        elif type(fact) is clearing_events.WorkupEnded:
            tally["vended workup"] += len(fact.buyers) + len(fact.sellers) > 2
    return tally

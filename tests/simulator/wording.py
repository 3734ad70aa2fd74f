"""A request as the FIX message that a participant would send for it."""

from precedence.exchange.base.codes import ALLOW, DEFAULT, DYNAMIC, EITHER_SIDE
from precedence.exchange.messages import commands
from precedence.gateway.fix.dictionary import tags
from tests.support.fix import timestamp


def word(request, venue, version="FIX.4.4"):
    """The message's text, from MsgType on. None if it cannot be said, or in FIX 4.2 is not about an order."""
    fields = _WORDINGS[type(request)](request, venue.accounts[request.participant])
    if fields and version == "FIX.4.2":
        fields = _in_fix_42(dict(fields))
    if fields is None:
        return None
    given = ((tag, value.decode() if isinstance(value, bytes) else value) for tag, value in fields)
    return "".join(f"{tag}={value}|" for tag, value in given if value not in ("", None))


def _in_fix_42(fields):
    if fields[35] not in ("D", "F", "G", "H") or fields.get(59) == "7" or fields.get(40) == "J":
        return None
    return [*fields.items(), (21, 1 if fields[35] in "DG" else None)]


def _side(side):
    return None if side == EITHER_SIDE else side + 1


def _flag(is_set):
    return "Y" if is_set else None


def _about(order):
    return [(55, order.market.symbol), (54, _side(order.side))]


def _terms(terms, expiry_tag=126):
    if terms is None:
        return []
    return [
        (99, terms.trigger),
        (111, terms.display),
        (110, terms.minimum),
        (expiry_tag, timestamp(terms.expire_ns) if terms.expire_ns else None),
        (18, " ".join("6" * terms.post_only + "G" * terms.all_or_none)),
        (7928, None if terms.self_trade in (DEFAULT, ALLOW) else "-NOBD"[terms.self_trade]),
        (20001, None if terms.intent == DEFAULT else "NVA"[terms.intent]),
        (20002, {DEFAULT: None, DYNAMIC: "D"}.get(terms.improvement, terms.improvement)),
        (tags.MAX_IMPROVEMENT_LEVEL, None if terms.max_level == DEFAULT else terms.max_level),
        (20003, terms.swap_bid),
        (20004, terms.swap_ask),
    ]


def _order_fields(request, kind):
    time_in_force = None if request.time_in_force == DEFAULT else "0163427"[request.time_in_force]
    fields = [(60, "<NOW>"), (38, request.quantity), (40, "2134J"[kind]), (44, request.price), (59, time_in_force)]
    return fields + _terms(request.terms)


def _new_order(order, _):
    about = [(35, "D"), (11, order.client_id), (55, order.symbol), (54, _side(order.side))]
    return about + _order_fields(order, order.type)


def _cancel(cancel, account):
    order = account.find(cancel.original_id)
    return order and [(35, "F"), (11, cancel.client_id), (41, cancel.original_id), *_about(order), (60, "<NOW>")]


def _replace(change, account):
    order = account.find(change.original_id)
    ids = [(35, "G"), (11, change.client_id), (41, change.original_id)]
    return order and ids + _about(order) + _order_fields(change, order.type)


def _status(status, account):
    order = account.find(status.client_id)
    return order and [(35, "H"), (11, status.client_id), *_about(order)]


def _scope(request, tag):
    return [(tag, 1 if request.symbol else 7), (55, request.symbol), (54, _side(request.side))]


def _mass_cancel(request, _):
    return [(35, "q"), (11, request.client_id), *_scope(request, 530), (60, "<NOW>")]


def _mass_status(request, _):
    return [(35, "AF"), (584, request.client_id), *_scope(request, 585)]


def _sides(entry):
    sizes = [(134, entry.bid_size), (135, entry.offer_size)]
    return [(55, entry.symbol), (132, entry.bid_price), (133, entry.offer_price), *sizes]


def _quote(quote, _):
    if quote.terms and quote.terms.minimum:
        return None
    ids = [(131, quote.rfq_id or None), (117, quote.client_id), *_terms(quote.terms, 62)]
    if len(quote.entries) == 1:
        return [(35, "S"), *ids, *_sides(quote.entries[0])]
    entries = [field for at, entry in enumerate(quote.entries) for field in [(299, at), *_sides(entry)]]
    count = len(quote.entries)
    return [(35, "i"), *ids, (296, 1), (302, 1), (304, count), (295, count), *entries]


def _cancel_quotes(cancel, _):
    symbols = [(295, len(cancel.symbols) or None), *((55, symbol) for symbol in cancel.symbols)]
    scope = 1 if cancel.symbols or cancel.rfq_id else 4
    return [(35, "Z"), (131, cancel.rfq_id or None), (117, cancel.client_id), (298, scope), *symbols]


def _key(key, _):
    about = [(55, key.symbol), (54, _side(key.side)), (60, "<NOW>")]
    return [(35, "U1"), (11, key.client_id), *about, (20005, key.action[0].upper())]


def _defaults(request, _):
    improvement = {"none": 0, "dynamic": "D"}.get(request.improvement)
    return [(35, "U3"), (11, request.client_id), (20001, (request.priority or "")[:1].upper()), (20002, improvement)]


def _route_answer(answer, _):
    ids = [(35, 8), (37, "theirs"), (11, answer.client_id), (17, answer.exec_id)]
    outcome = [(150, "F" if answer.quantity else 4), (39, 4 if answer.done else 1)]
    return [*ids, *outcome, (54, 1), (32, answer.quantity), (31, answer.price), (151, 0), (14, 0), (6, 0)]


def _request_quotes(request, _):
    wanted = [(55, request.symbol), (54, _side(request.side)), (38, request.quantity)]
    return [
        *[(35, "R"), (131, request.client_id), (146, 1), *wanted],
        *[(126, timestamp(request.expire_ns)), (44, request.limit)],
        *[(110, request.min_size), (20020, request.min_quotes), (20021, request.max_spread)],
        *[(20022, _flag(request.auto_execute)), (20023, _flag(request.guaranteed))],
        (20024, _side(request.secret_side)),
        (18, "G" * request.all_or_none),
    ]


def _accept(accept, _):
    ids = [(35, "AJ"), (693, accept.client_id), (117, accept.quote_id or accept.rfq_id), (694, 1)]
    return [*ids, (54, _side(accept.side)), (38, accept.quantity), (44, accept.price)]


def _pass(request, _):
    return [(35, "AJ"), (693, request.client_id), (117, request.rfq_id), (694, 6)]


_WORDINGS = {
    commands.NewOrder: _new_order,
    commands.Cancel: _cancel,
    commands.Replace: _replace,
    commands.Status: _status,
    commands.MassCancel: _mass_cancel,
    commands.MassStatus: _mass_status,
    commands.Quote: _quote,
    commands.CancelQuotes: _cancel_quotes,
    commands.PriorityKey: _key,
    commands.SetDefaults: _defaults,
    commands.RouteAnswer: _route_answer,
    commands.RequestQuotes: _request_quotes,
    commands.AcceptQuotes: _accept,
    commands.PassQuotes: _pass,
}

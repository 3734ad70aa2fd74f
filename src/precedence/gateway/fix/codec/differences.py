"""How FIX 4.2 and 5.0 SP2 say what the flows say in FIX 4.4.

A field or a value that a version simply lacks needs no rule: its dictionary keeps it out.
"""

from typing import Final, final

from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.dictionary.versions import APPL_VER, FIX42, FIX44, FIX50SP2

ABSENT: Final = b""
# As a tag to copy from: the time of sending.
NOW: Final = tags.SENDING_TIME


@final
class Rule:
    """Where a message has the values of `when`, it gets those of `then`. A tag there stands for that field's value.

    With `group`, they go into that group's first entry.
    """

    def __init__(self, when: dict[int, bytes], then: dict[int, bytes | int], group: int = 0) -> None:
        self.when = when
        self.then = then
        self.group = group


@final
class Differences:
    def __init__(self, types: dict[bytes, bytes], rules: dict[bytes, list[Rule]], fallbacks: dict[int, bytes]) -> None:
        # The message that stands in for one that the version lacks.
        self.types = types
        # By the type that the flow gave. They apply in order, and each sees what those before it did.
        self.rules = rules
        # What stands in for a value that the version lacks.
        self.fallbacks = fallbacks


_FIX42: Final = Differences(
    types={
        msg_types.QUOTE_STATUS_REPORT: msg_types.MASS_QUOTE_ACKNOWLEDGEMENT,
        msg_types.QUOTE_REQUEST_REJECT: msg_types.MASS_QUOTE_ACKNOWLEDGEMENT,
    },
    rules={
        msg_types.EXECUTION_REPORT: [
            # ExecTransType tells a new report from a bust, a correction and a status.
            Rule({}, {tags.EXEC_TRANS_TYPE: b"0"}),
            Rule({tags.EXEC_TYPE: b"H"}, {tags.EXEC_TRANS_TYPE: b"1", tags.EXEC_TYPE: b"F"}),
            Rule({tags.EXEC_TYPE: b"G"}, {tags.EXEC_TRANS_TYPE: b"2", tags.EXEC_TYPE: b"F"}),
            Rule({tags.EXEC_TYPE: b"I"}, {tags.EXEC_TRANS_TYPE: b"3", tags.EXEC_TYPE: tags.ORD_STATUS}),
            # A fill is whole or partial.
            Rule({tags.EXEC_TYPE: b"F", tags.ORD_STATUS: b"2"}, {tags.EXEC_TYPE: b"2"}),
            Rule({tags.EXEC_TYPE: b"F"}, {tags.EXEC_TYPE: b"1"}),
            # An order with no fill is "replaced" in the report that says so.
            Rule({tags.EXEC_TYPE: b"5", tags.ORD_STATUS: b"0"}, {tags.ORD_STATUS: b"5"}),
            Rule({tags.LAST_QTY: ABSENT}, {tags.LAST_QTY: b"0", tags.LAST_PX: b"0"}),
            # On close is a type of order, not a time in force.
            Rule({tags.TIME_IN_FORCE: b"7", tags.ORD_TYPE: b"1"}, {tags.ORD_TYPE: b"5", tags.TIME_IN_FORCE: b"0"}),
            Rule({tags.TIME_IN_FORCE: b"7", tags.ORD_TYPE: b"2"}, {tags.ORD_TYPE: b"B", tags.TIME_IN_FORCE: b"0"}),
            # A drop copy names the order's owner.
            Rule({tags.COPY_MSG_INDICATOR: b"Y"}, {tags.CLIENT_ID: tags.PARTY_ID}),
        ],
        msg_types.QUOTE_STATUS_REPORT: [
            # There is one status, "cancelled", for a request for quote that is over.
            Rule({tags.QUOTE_STATUS: b"6", tags.TEXT: ABSENT}, {tags.TEXT: b"the request has traded"}),
            Rule({tags.QUOTE_STATUS: b"7", tags.TEXT: ABSENT}, {tags.TEXT: b"the request has expired"}),
            Rule({tags.QUOTE_STATUS: b"11", tags.TEXT: ABSENT}, {tags.TEXT: b"the requester has passed"}),
            Rule(
                {tags.QUOTE_STATUS: b"9"},
                {
                    tags.QUOTE_STATUS: b"5",
                    tags.QUOTE_REJECT_REASON: b"5",
                    tags.TEXT: b"there is no such quote to cancel",
                },
            ),
        ],
        msg_types.QUOTE_REQUEST_REJECT: [
            Rule({}, {tags.QUOTE_STATUS: b"5"}),
            # Unknown symbol, closed, over a limit, and not authorised.
            Rule({tags.QUOTE_REQUEST_REJECT_REASON: b"1"}, {tags.QUOTE_REJECT_REASON: b"1"}),
            Rule({tags.QUOTE_REQUEST_REJECT_REASON: b"2"}, {tags.QUOTE_REJECT_REASON: b"2"}),
            Rule({tags.QUOTE_REQUEST_REJECT_REASON: b"3"}, {tags.QUOTE_REJECT_REASON: b"3"}),
            Rule({tags.QUOTE_REQUEST_REJECT_REASON: b"6"}, {tags.QUOTE_REJECT_REASON: b"9"}),
        ],
    },
    fallbacks={
        # "Broker option" or "other".
        tags.CXL_REJ_REASON: b"2",
        tags.ORD_REJ_REASON: b"0",
        tags.EXEC_RESTATEMENT_REASON: b"4",
        tags.BUSINESS_REJECT_REASON: b"0",
        # Cancelled.
        tags.QUOTE_STATUS: b"1",
        # An auction is a "price indication".
        tags.SECURITY_TRADING_STATUS: b"5",
    },
)

_FIX50SP2: Final = Differences(
    types={},
    rules={
        msg_types.LOGON: [Rule({}, {tags.DEFAULT_APPL_VER_ID: APPL_VER})],
        # Whether a type of message is supported depends on the version.
        msg_types.BUSINESS_MESSAGE_REJECT: [
            Rule({tags.BUSINESS_REJECT_REASON: b"3"}, {tags.DEFAULT_APPL_VER_ID: APPL_VER})
        ],
        msg_types.EXECUTION_REPORT: [
            Rule({tags.EXEC_TYPE: b"F"}, {tags.TRD_MATCH_ID: tags.SECONDARY_EXEC_ID}),
            Rule({tags.EXEC_TYPE: b"H"}, {tags.TRD_MATCH_ID: tags.SECONDARY_EXEC_ID}),
            Rule({tags.EXEC_TYPE: b"G"}, {tags.TRD_MATCH_ID: tags.SECONDARY_EXEC_ID}),
            # A stop that fires is "triggered", not restated.
            Rule(
                {tags.EXEC_TYPE: b"D", tags.EXEC_RESTATEMENT_REASON: b"8"},
                {tags.EXEC_TYPE: b"L", tags.EXEC_RESTATEMENT_REASON: ABSENT},
            ),
        ],
        msg_types.ORDER_MASS_CANCEL_REPORT: [
            Rule({}, {tags.MASS_ACTION_REPORT_ID: tags.ORDER_ID}),
            Rule(
                {tags.MASS_CANCEL_RESPONSE: b"0", tags.MASS_CANCEL_REJECT_REASON: ABSENT},
                {tags.MASS_CANCEL_REJECT_REASON: b"99"},
            ),
        ],
        msg_types.QUOTE_REQUEST: [Rule({}, {tags.MIN_QTY: tags.MIN_QTY}, group=tags.NO_RELATED_SYM)],
        msg_types.MARKET_DATA_SNAPSHOT_FULL_REFRESH: [Rule({}, {tags.LAST_UPDATE_TIME: NOW})],
        msg_types.TRADE_CAPTURE_REPORT: [Rule({}, {tags.TRADE_ID: tags.TRD_MATCH_ID})],
    },
    # The day session.
    fallbacks={tags.TRADING_SESSION_ID: b"1"},
)

DIFFERENCES: Final = {FIX44: Differences({}, {}, {}), FIX42: _FIX42, FIX50SP2: _FIX50SP2}

"""The ways in which a ledger and a journal can fail to belong together, in words."""

_REMEDY = "Put back the journal or ledger that belongs here, or run `precedence ledger rebuild --discard`"


def foreign(number: int) -> str:
    return f"The ledger belongs to another journal: they differ at fact {number}. {_REMEDY}"


def ahead(cleared: int, journalled: int) -> str:
    return f"The ledger is ahead of the journal: it has {cleared} facts, and the journal {journalled}. {_REMEDY}"


def archived(needed: int, oldest: int) -> str:
    remedy = "Put its archived files back, then restart the exchange"
    return f"Clearing needs fact {needed}, but the journal now starts at {oldest}. {remedy}"

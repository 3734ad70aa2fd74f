"""Keeps the journal in a three-node JetStream stream, which any number of exchanges follow and one appends to.

The stream alone decides what is committed and who may append. The lease only decides when it is worth trying.
"""


class Unavailable(Exception):
    """NATS cannot do it now, and may or may not have done it. The text is for the operator."""


class Deposed(Exception):
    """Another exchange is the primary, or may be."""

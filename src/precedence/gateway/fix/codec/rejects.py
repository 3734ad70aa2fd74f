"""The faults of a peer, each by the answer that it gets."""

from typing import Final

from precedence.gateway.fix.dictionary.versions import tag_name

# SessionRejectReason(373)
INVALID_TAG: Final = 0
TAG_MISSING: Final = 1
TAG_NOT_FOR_MESSAGE: Final = 2
NO_VALUE: Final = 4
BAD_VALUE: Final = 5
BAD_FORMAT: Final = 6
BAD_COMP_ID: Final = 9
BAD_SENDING_TIME: Final = 10
BAD_MSG_TYPE: Final = 11
TAG_REPEATED: Final = 13
TAG_OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
BAD_GROUP_COUNT: Final = 16
BAD_APPL_VER: Final = 18

# BusinessRejectReason(380)
OTHER: Final = 0
UNKNOWN_ID: Final = 1
UNKNOWN_SECURITY: Final = 2
UNSUPPORTED_TYPE: Final = 3
FIELD_NEEDED: Final = 5
NOT_AUTHORIZED: Final = 6


class Garbled(Exception):
    """Bytes that are no message. They get no answer, and reading goes on at `resume_at`."""

    def __init__(self, text: str, resume_at: int) -> None:
        super().__init__(text)
        self.text = text
        self.resume_at = resume_at


class Violation(Exception):
    """Is answered by a Logout, which ends the connection."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.text = text


class SessionReject(Exception):
    """Is answered by a Reject(3). `problem` follows the tag's name, and quotes no value: that may be a password."""

    def __init__(self, reason: int, tag: int, problem: str, name: str = "") -> None:
        self.reason = reason
        self.tag = tag
        self.text = f"{name or tag_name(tag)} {problem}"
        super().__init__(self.text)


class BusinessReject(Exception):
    """Is answered by a BusinessMessageReject(j)."""

    def __init__(self, reason: int, text: str, ref_id: bytes = b"") -> None:
        super().__init__(text)
        self.reason = reason
        self.text = text
        self.ref_id = ref_id


def missing(tag: int) -> SessionReject:
    return SessionReject(TAG_MISSING, tag, "is required")

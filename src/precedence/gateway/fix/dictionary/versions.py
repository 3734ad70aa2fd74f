"""The versions of FIX that the venue speaks."""

from typing import Final, final

from precedence.gateway.fix.dictionary.layout import Dictionary


@final
class Version:
    """Its dictionaries are read at first use."""

    def __init__(self, name: str, begin_string: bytes, files: tuple[str, ...]) -> None:
        self.name = name
        self.begin_string = begin_string
        self._files = files
        self._dictionaries: dict[bool, Dictionary] = {}

    def dictionary(self, extended: bool = True) -> Dictionary:
        if extended not in self._dictionaries:
            self._dictionaries[extended] = Dictionary(self._files, extended)
        return self._dictionaries[extended]


FIX44: Final = Version("FIX 4.4", b"FIX.4.4", ("fix44",))
FIX42: Final = Version("FIX 4.2", b"FIX.4.2", ("fix42",))
FIX50SP2: Final = Version("FIX 5.0 SP2", b"FIXT.1.1", ("fixt11", "fix50sp2"))
# A session stores its version's index, so a new one goes last.
VERSIONS: Final = (FIX44, FIX42, FIX50SP2)
# ApplVerID(1128) for FIX 5.0 SP2.
APPL_VER: Final = b"9"
OUR_VERSIONS: Final = "this venue speaks FIX.4.2, FIX.4.4, and FIXT.1.1 with DefaultApplVerID(1137)=9 for FIX 5.0 SP2"


def tag_name(tag: int) -> str:
    """Such as "MsgSeqNum(34)", in the words of FIX 4.4."""
    return FIX44.dictionary().name(tag)

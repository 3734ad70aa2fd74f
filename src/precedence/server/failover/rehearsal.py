"""Finds out, while there is still a primary, whether this exchange could open."""

import time
from collections.abc import Callable

from precedence.exchange.base.errors import UserError
from precedence.exchange.config.load import Config
from precedence.exchange.journal.channels import Channels
from precedence.exchange.recovery.dismantle import dismantle
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.state.records import FileRecord, record_decoder
from precedence.server.core.assembly import apply_settings, settings_of
from precedence.server.core.store import slices_of

_SHORTEST_REST_SECONDS = 1
# A rehearsal holds up the loop in proportion to the open orders, so it gets one part of the time in this many.
_PARTS = 20


class Rehearsal:
    """Applies the settings file to a copy of the venue. What it would refuse changes as orders come and go."""

    def __init__(self, config: Config, clock: Callable[[], int]) -> None:
        # Why it could not open, when that was last tried, or "".
        self.refusal = ""
        self._config = config
        self._clock = clock
        self._file = FileRecord(settings_of(config))
        # The journal's record of a file that was found to be the same as ours. Applying that changes nothing.
        self._same: bytes | None = None
        self._due_at = 0.0

    def run(self, image: Image) -> None:
        stored = image.keyed.get(self._file.key().encode())
        if stored is not None and stored == self._same:
            self.refusal = ""
            return
        began = time.monotonic()
        venue = restore(_copy_of(image), Channels())
        try:
            apply_settings(venue, self._config, self._clock())
        except UserError as error:
            self.refusal = str(error)
        else:
            self.refusal = ""
            if stored is not None and record_decoder.decode(stored) == self._file:
                self._same = stored
        dismantle(venue)
        self._due_at = time.monotonic() + max(_SHORTEST_REST_SECONDS, _PARTS * (time.monotonic() - began))

    def run_if_due(self, image: Image) -> None:
        if time.monotonic() >= self._due_at:
            self.run(image)


def _copy_of(image: Image) -> Image:
    """A venue takes over parts of the image that it is built from, and changes them."""
    copy = Image()
    for piece in slices_of(image):
        copy.apply(piece)
    return copy

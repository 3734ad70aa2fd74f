"""What the client raises."""


class Refused(Exception):
    """The venue said no, and nothing changed. `reason` is one of the API's words, such as "too_late"."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason
        self.text = text

    def __reduce__(self) -> tuple[type["Refused"], tuple[str, str]]:
        """A process pool hangs or breaks on an exception that cannot be unpickled."""
        return type(self), (self.reason, self.text)


class NotCleared(Refused):
    """Clearing had not reached the latest trades in time. Ask again, or with `wait=False` read what it has."""


class Unreachable(ConnectionError):
    """No address answered in time. A request that ends so may or may not have been carried out."""


class EventsLost(Exception):
    """Some events cannot be had. `orders` and `positions` are right all the same, and `events` can be called again."""

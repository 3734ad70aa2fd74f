"""Small numbers that are packed into one word."""

from itertools import pairwise


def check_layout(end: int, *fields: tuple[str, int, int]) -> None:
    """Each field is its name, its lowest bit, and how many values it takes. They rise, and stay below bit `end`."""
    for (name, at, values), (_, following, _) in pairwise([*fields, ("", end, 0)]):
        assert 0 < values <= 1 << following - at, f"{name} has outgrown its {following - at} bits"


def field_of(word: int, at: int, following: int) -> int:
    """The field that starts at bit `at`, and ends where the next one starts."""
    return (word & (1 << following) - 1) >> at

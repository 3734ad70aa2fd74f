"""A private venue for a test. With pytest, the `venue` fixture gives each test its own.

with Venue(instruments={"XYZ": {"tick": "0.25"}}) as venue:
    venue.client("ALICE").buy("XYZ", 10, 100)
    assert venue.client("BOB").sell("XYZ", 4, 100).filled == 4
"""

from precedence.testing.venue import Venue

__all__ = ["Venue"]

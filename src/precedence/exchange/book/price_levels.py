"""The prices of one side of a book, linked from best to worst, and found in logarithmic time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64, mypyc_attr

from precedence.exchange.book.order import Place

if TYPE_CHECKING:
    from precedence.exchange.book.book_side import BookSide

# Short enough that inserting into one costs little, long enough that there are few of them.
_LONGEST_CHUNK: Final = 32
# So few levels need no index, which a venue of many thin books would seldom find in the cache.
_LONGEST_WALK: Final = 12


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class PriceLevel:
    def __init__(self, book_side: BookSide, price: int, rank: i64) -> None:
        self.book_side = book_side
        self.price = price
        self.rank = rank
        # The lots that the public sees.
        self.shown = 0
        self.first: Place | None = None
        self.last: Place | None = None
        self.better: PriceLevel | None = None
        self.worse: PriceLevel | None = None

    def queue(self) -> list[Place]:
        places = []
        place = self.first
        while place is not None:
            places.append(place)
            place = place.behind
        return places


@final
class Chunk:
    """Neighbouring levels. Their ranks stand apart, so that a search touches no level but the one that it finds."""

    def __init__(self, ranks: vec[i64], levels: list[PriceLevel]) -> None:
        self.ranks = ranks
        self.levels = levels


@final
class Index:
    """Finds a level among many. It is never empty."""

    def __init__(self, level: PriceLevel) -> None:
        self._chunks = [Chunk(vec[i64]([level.rank]), [level])]
        # The highest rank that each chunk takes, but for the last, which takes the rest.
        self._bounds = vec[i64]()

    def nearest(self, rank: i64) -> PriceLevel:
        """The level of that rank, or else one that would be its neighbour."""
        chunk = self._chunks[_search(self._bounds, rank)]
        return chunk.levels[min(_search(chunk.ranks, rank), len(chunk.ranks) - 1)]

    def add(self, level: PriceLevel) -> None:
        number = _search(self._bounds, level.rank)
        chunk = self._chunks[number]
        index = _search(chunk.ranks, level.rank)
        chunk.levels.insert(index, level)
        chunk.ranks = _insert(chunk.ranks, index, level.rank)
        if len(chunk.ranks) > _LONGEST_CHUNK:
            self._split(number)

    def remove(self, level: PriceLevel) -> None:
        number = _search(self._bounds, level.rank)
        chunk = self._chunks[number]
        index = _search(chunk.ranks, level.rank)
        chunk.levels.pop(index)
        chunk.ranks, _ = pop(chunk.ranks, index)
        if len(chunk.ranks) == 0:
            self._chunks.pop(number)
            self._bounds, _ = pop(self._bounds, min(number, len(self._bounds) - 1))

    def _split(self, number: i64) -> None:
        chunk, half = self._chunks[number], _LONGEST_CHUNK // 2
        self._chunks.insert(number + 1, Chunk(chunk.ranks[half:], chunk.levels[half:]))
        self._bounds = _insert(self._bounds, number, chunk.ranks[half - 1])
        chunk.ranks, chunk.levels = chunk.ranks[:half], chunk.levels[:half]


@final
class PriceLevels:
    def __init__(self, highest_first: bool) -> None:
        self.best: PriceLevel | None = None
        self._highest_first = highest_first
        self._count: i64 = 0
        self._index: Index | None = None

    def __len__(self) -> int:
        return int(self._count)

    def rank(self, price: int) -> i64:
        """Lower is better, on either side."""
        return -i64(price) if self._highest_first else i64(price)

    def get(self, price: int) -> PriceLevel | None:
        level = self._nearest(self.rank(price))
        return level if level is not None and level.price == price else None

    def open(self, book_side: BookSide, price: int) -> PriceLevel:
        """The level at that price, which is made if there is none."""
        rank = self.rank(price)
        nearest = self._nearest(rank)
        if nearest is not None and nearest.rank == rank:
            return nearest
        level = PriceLevel(book_side, price, rank)
        if nearest is None:
            self.best = level
        elif nearest.rank > rank:
            self._link(nearest.better, level, nearest)
        else:
            self._link(nearest, level, nearest.worse)
        self._count += 1
        if self._index is not None:
            self._index.add(level)
        elif self._count > _LONGEST_WALK:
            self._make_index()
        return level

    def close(self, level: PriceLevel) -> None:
        self._count -= 1
        if self._count <= _LONGEST_WALK // 2:
            self._index = None
        elif self._index is not None:
            self._index.remove(level)
        self._join(level.better, level.worse)
        level.better = level.worse = None

    def _nearest(self, rank: i64) -> PriceLevel | None:
        if self._index is not None:
            return self._index.nearest(rank)
        level = self.best
        while level is not None and level.rank < rank and level.worse is not None:
            level = level.worse
        return level

    def _make_index(self) -> None:
        level = self.best
        assert level is not None
        index = self._index = Index(level)
        while (level := level.worse) is not None:
            index.add(level)

    def _link(self, better: PriceLevel | None, level: PriceLevel, worse: PriceLevel | None) -> None:
        self._join(better, level)
        self._join(level, worse)

    def _join(self, better: PriceLevel | None, worse: PriceLevel | None) -> None:
        if better is None:
            self.best = worse
        else:
            better.worse = worse
        if worse is not None:
            worse.better = better


def _search(ranks: vec[i64], rank: i64) -> i64:
    """How many are below `rank`."""
    low: i64 = 0
    size = len(ranks)
    while size > 1:
        half = size >> 1
        # Arithmetic in place of a branch that the processor could not predict.
        low += half * i64(ranks[low + half - 1] < rank)
        size -= half
    return low + i64(size == 1 and ranks[low] < rank)


def _insert(ranks: vec[i64], index: i64, rank: i64) -> vec[i64]:
    at = len(ranks)
    ranks = append(ranks, rank)
    while at > index:
        ranks[at] = ranks[at - 1]
        at -= 1
    ranks[index] = rank
    return ranks

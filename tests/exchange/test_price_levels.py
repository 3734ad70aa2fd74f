from random import Random

import pytest

from precedence.exchange.book.book_side import BookSide


@pytest.mark.parametrize("highest_first", [True, False])
def test_levels_stay_in_order_while_a_side_swings_between_thin_and_deep(highest_first):
    chance, side, known = Random(1), BookSide(highest_first), {}
    levels = side.levels
    for size in (3, 13, 7, 14, 6, 150, 5, 40, 0, 13):
        while len(known) != size:
            price = chance.randrange(-200, 200)
            assert levels.get(price) is known.get(price)
            if (len(known) < size) == (chance.random() < 0.8):
                level = levels.open(side, price)
                assert known.setdefault(price, level) is level
            elif known:
                levels.close(known.pop(chance.choice(list(known))))
            found = side.reaching(-200 if highest_first else 200)
            assert [level.price for level in found] == sorted(known, reverse=highest_first)
            assert [level.better for level in found] == [None, *found][:-1]
            assert len(levels) == len(known)

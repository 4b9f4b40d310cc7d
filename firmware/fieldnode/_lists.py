"""Sorting that stays fast on sorted input."""

from heapq import heapify, heappop


def in_order(items: list) -> list:
    """The items sorted; the argument is used up.

    MicroPython's own sort takes quadratic time on a list that is already in order, as the
    points of a config usually are.
    """
    heapify(items)
    return [heappop(items) for _ in range(len(items))]

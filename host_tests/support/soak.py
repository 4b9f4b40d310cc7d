"""`make test` runs the quick form of each soak test, `make soak` the long one."""

import os

LONG = bool(os.getenv("SOAK"))


def size(quick, long):
    return long if LONG else quick

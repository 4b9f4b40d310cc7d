"""The files that a node keeps about its config."""

from micropython import const

CONFIG = const("config.json")
GOOD_CONFIG = const("config.good.json")  # the last that ran for a minute
ROLLBACK_CONFIG = const("config.rollback.json")  # there while a network change is on trial
NEW_CONFIG = const("config.new")  # an upload, until it has passed the check
PENDING = const("config.pending")  # there while that check is left to the next start
REFUSED = const("config.faults")  # what such a check has found
PLAN = const("plan.bin")
NEW_PLAN = const("plan.new")

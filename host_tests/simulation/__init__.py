"""The whole node on a virtual board, with all that is around it drawn from one seed.

Nothing here imports the firmware. The checks see the wire, the pins, the flash, the console and the
devices' own records. docs/reliability.md lists them.
"""

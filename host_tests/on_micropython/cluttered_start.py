"""Starts the node in a heap that is full of garbage, as boot.py may leave it."""

import gc

from fieldnode.main import start

# Each tuple takes one block, so it fits any hole and no collection comes between.
gc.collect()
for i in range((gc.mem_free() - 4000) // 32):
    garbage = (i,)
print("free", gc.mem_free())
start()

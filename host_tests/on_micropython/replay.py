"""Prints what each target makes of the inputs in corpus.txt, whose lines are: target, hex."""

from binascii import hexlify, unhexlify

import fuzz_targets

with open("corpus.txt") as corpus:
    for line in corpus:
        name, text = line.split()
        print(hexlify(getattr(fuzz_targets, name)(unhexlify(text))).decode())

"""python -m support.fuzzing TARGET CORPUS [libFuzzer's flags]"""

import functools
import sys
from pathlib import Path

from fieldnode_tools.shims.sandbox import compiled
from fieldnode_tools.shims.virtual.board import VirtualBoard

TARGETS = Path(__file__).parents[1] / "on_micropython" / "fuzz_targets.py"
FILES = (TARGETS, TARGETS.with_name("documents.py"))


def load_targets(compile_file=compiled):
    board = VirtualBoard(compile_file=compile_file)
    board.flash.files.update({path.name: path.read_bytes() for path in FILES})
    return board.load(TARGETS.stem)


if __name__ == "__main__":
    import atheris
    from atheris.instrument_bytecode import patch_code

    @functools.cache  # or a module that is loaded again would take new counters, until none are left
    def instrumented(path):
        # The byte loops have no branch worth steering by, and would take most of the time.
        return (
            compiled(path) if path.stem in ("crc", "octets") else patch_code(compiled(path), False)
        )

    target = getattr(load_targets(instrumented), sys.argv.pop(1))
    atheris.Setup(sys.argv, lambda data: data and target(data))
    atheris.Fuzz()

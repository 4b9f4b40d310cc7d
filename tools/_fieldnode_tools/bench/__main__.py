import tempfile
from pathlib import Path

from .loopback import CONFIG, WORK, Loopback

with tempfile.TemporaryDirectory() as folder:
    bench = Loopback(Path(folder))
    print(bench.runtime.name)
    with bench.libmodbus() as reference, bench.node(CONFIG) as node:
        for name, work in WORK.items():
            rates = bench.interleaved({"c": (reference, work), "node": (node, work)})
            (c,), (ours,) = rates["c"], rates["node"]
            print(f"{name:16} libmodbus {c:7.0f}/s  fieldnode {ours:7.0f}/s  ratio {ours / c:.2f}")

"""Speed and memory, each a ratio within one run: `python -m inference.benchmarks [NAME ...]`."""

import sys

from inference.benchmarks import commands, engine, fitting

BENCHMARKS = (
    fitting.lee_carter,
    engine.kernel,
    engine.liabilities,
    commands.rerun,
    commands.many_paths,
    engine.large_census,
    commands.start_up,
    fitting.cold_start,
)

by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
for name in sys.argv[1:] or by_name:
    for line in by_name[name]():
        print(f"{name}: {line}", flush=True)

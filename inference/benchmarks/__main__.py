"""Speed and memory, each a ratio within one run: `python -m inference.benchmarks [NAME ...]`."""

import sys

from inference.benchmarks import commands, engine, fitting, released

BENCHMARKS = (
    released.cnpadc,
    released.salaries,
    released.mortality,
    commands.solve,
    commands.cluster,
    engine.kernel,
    engine.liabilities,
    engine.large_census,
    fitting.lee_carter,
    fitting.cold_start,
    commands.start_up,
)

if __name__ == "__main__":  # Dask's workers import this module
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    for name in sys.argv[1:] or by_name:
        for line in by_name[name]():
            print(f"{name}: {line}", flush=True)

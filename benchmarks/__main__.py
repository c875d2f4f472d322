"""Measure speed and memory. Run it on a quiet machine. Prints Markdown tables.

python -m benchmarks [sampling] [startup] [runs] [dashboard]
"""

import importlib
import sys

if __name__ == "__main__":
    for name in sys.argv[1:] or ("sampling", "startup", "runs", "dashboard"):
        print(f"\n{name}\n\n| Figure | Measured |\n|---|---|")
        for row in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"| {' | '.join(row)} |", flush=True)

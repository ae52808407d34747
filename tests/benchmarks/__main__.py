"""python -m tests.benchmarks [NAME ...] prints the table of docs/performance.md."""

import os
import sys

os.environ.update(FISHMSE_PROGRESS="0", OPENBLAS_NUM_THREADS="1")

if __name__ == "__main__":
    from tests.benchmarks.cases import ALL

    if unknown := set(sys.argv[1:]) - set(ALL):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(ALL)}")
    sys.stdout.reconfigure(encoding="utf-8")
    print("| Work | Time | Against | Result | Target | Met |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or ALL:
        for row in ALL[name]():
            print(row.markdown(), flush=True)

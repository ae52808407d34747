"""Fuzzing. For a long run: python -m tests.io.assessments.damage SECONDS FILE..."""

import random
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import psutil

import fishmse as fm
from fishmse.io.assessments.merging import merging_caution
from fishmse.io.assessments.source import Source

WORDS = (
    b"0 -1 2 0.5 1e308 1e-320 999999 99999999999999999999 inf nan _ NA x # \xc2\xb2 \xff".split()
)
MAX_CPU_SECONDS, MAX_GROWTH = 30, 1e9


def damaged(content, chance):
    """With lines dropped, repeated or cut, or words changed, in one line or in all like it."""
    lines = content.split(b"\n")
    for _ in range(chance.choice([1, 1, 3, 10])):
        openings = [i for i, line in enumerate(lines) if not line.strip()] or [0]
        near_a_heading = min(chance.choice(openings) + chance.randrange(8), len(lines) - 1)
        i = chance.choice([near_a_heading, chance.randrange(len(lines))])
        kind, word, words = chance.randrange(6), chance.choice(WORDS), lines[i].split() or [b""]
        column = min(int(chance.expovariate(0.15)), len(words) - 1)
        if kind == 0:
            lines[i + 1 : i + chance.choice([2, 3, 40])] = [b""] * chance.randrange(2)
        elif kind == 1:
            lines.insert(i, chance.choice(lines))
        elif kind == 2:
            lines[i] = lines[i][: chance.randrange(len(lines[i]) + 1)]
        else:
            reach = range(i, min(i + (500 if kind == 3 else 1), len(lines)))
            for j in reach:
                if len(row := lines[j].split()) == len(words):
                    lines[j] = b" ".join([*row[:column], word, *row[column + 1 :]])
    return b"\n".join(lines)


def peak_bytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def outcome(path):
    """The assessment, or None if it is refused. Any other error, or running past a cap, fails."""
    started, memory = time.process_time(), peak_bytes()
    try:
        found = fm.read_assessment(path)
        repr(found), merging_caution(found)
    except fm.InputError:
        found = None
    assert time.process_time() - started < MAX_CPU_SECONDS
    assert peak_bytes() - memory < MAX_GROWTH
    return found


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    contents = [Source(Path(name)).content() for name in sys.argv[2:]]
    path, seen = Path(tempfile.mkdtemp()) / "file", Counter()
    deadline = time.monotonic() + float(sys.argv[1])
    while time.monotonic() < deadline:
        seed = seen.total()
        path.write_bytes(damaged(contents[seed % len(contents)], random.Random(seed)))
        try:
            seen["read" if outcome(path) else "refused"] += 1
        except Exception as error:
            seen["failed"] += 1
            print(path.rename(path.with_name(str(seed))), re.sub(r"\s+", " ", repr(error))[:150])
    print(dict(seen))

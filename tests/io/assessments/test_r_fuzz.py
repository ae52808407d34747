"""A damaged R file gives a result or an InputError, within a cap on memory and on work.

FISHMSE_FUZZ=N runs N times as many cases.
"""

import gzip
import os
import random
import time
import tracemalloc

import numpy as np
import pytest

import fishmse as fm
from fishmse.io.assessments.checks import checked
from fishmse.io.assessments.from_r.finding import assessment_in
from fishmse.io.formats.r.binary import parse_binary
from fishmse.io.formats.r.objects import NULL, OTHER, RObject
from tests import r_stocks as s
from tests.r_writer import binary, text, words

pytestmark = pytest.mark.slow

TIMES = int(os.environ.get("FISHMSE_FUZZ", "1"))
PARTS = s.N.reshape(12, 5, 1, 1, 1, 1) * np.ones((2, 2, 2, 2))
STOCKS = {
    "sam": s.sam((0.3, 0.7), intermediate=True),
    "ccam": s.ccam(),
    "flom": {"om": s.flom(), "indices": s.flr_indices()},
    "flr": s.flr({"stock.n": PARTS * [1, 2]}, {"harvest": "hr"}, plus_group=np.nan),
    "asap": s.asap(),
    "wham 1": s.wham(),
    "wham 2": s.wham(2),
}
ODD = [0, -1, 1, 2, 3, 0.5, 61, 1e6, 2**31 - 1, 1e300, -1e300, 1e-300, np.inf, -np.inf, np.nan]


def outcome(read, *arguments, **options):
    start = time.process_time()  # which a busy machine does not lengthen
    try:
        str(read(*arguments, **options))
        return "read"
    except fm.InputError:
        return "refused"
    finally:
        assert time.process_time() - start < 20


def damaged(content, pick):
    at, size = pick.randrange(len(content)), pick.choice([1, 4, 40])
    match pick.randrange(5):
        case 0:
            return content[:at]
        case 1:
            return content[:at] + content[at + size :]
        case 2:
            return content[:at] + pick.randbytes(size) + content[at + size :]
        case 3:
            return content[:at] + pick.choice(b'( ) , " : = # - e9 NA c('.split()) + content[at:]
    word = pick.choice([-1, -2, 0, 2**31 - 1, 2**24, pick.randrange(256)])
    return content[:at] + words(word) + content[at + 4 :]


@pytest.mark.parametrize("name", STOCKS)
def test_damaged_bytes(tmp_path, name):
    pick, path, outcomes = random.Random(name), tmp_path / "damaged", set()
    whole = text(STOCKS[name]).encode() if name == "asap" else binary(STOCKS[name])
    tracemalloc.start()
    try:
        for case in range(12 * TIMES):
            path.write_bytes(damaged(whole if case % 4 else gzip.compress(whole, mtime=0), pick))
            outcomes.add(outcome(fm.read_assessment, path, object=which(name)))
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
    assert "refused" in outcomes


def which(name):
    return "north" if name == "wham 2" else None


def places(found, path=()):
    for i, item in enumerate(found.value if found.kind in ("list", "call") else ()):
        yield from places(item, (*path, i))
    for name, item in found.attributes.items():
        yield from places(item, (*path, name))
    yield path


def changed(found, path, pick):
    if path and isinstance(path[0], str):
        inner = changed(found.attributes[path[0]], path[1:], pick)
        return found._replace(attributes={**found.attributes, path[0]: inner})
    if path:
        items = list(found.value)
        items[path[0]] = changed(items[path[0]], path[1:], pick)
        return found._replace(value=items)
    choice = pick.randrange(8)
    if found.kind == "numbers" and len(found.value) and choice < 3:
        values = found.value.astype(float)
        values[pick.randrange(len(values)) if choice else slice(None)] = pick.choice(ODD)
        return found._replace(value=values)
    if found.kind == "numbers" and choice < 6:
        return reshaped(found, pick)
    if found.kind in ("text", "list") and choice < 4:
        value = found.value
        return found._replace(
            value=pick.choice([value[1:], value[::-1], value * 2, value[:1] * len(value)])
        )
    others = [NULL, OTHER, RObject("list", [NULL]), RObject("text", [None]), RObject("text", [])]
    return pick.choice([*others, RObject("numbers", np.array([pick.choice(ODD)], float))])


def reshaped(found, pick):
    """Still a proper array, but with other dimensions."""
    try:
        values = found.numbers()
    except fm.InputError:
        return NULL
    axis = pick.randrange(values.ndim)
    size = values.shape[axis]
    kept = pick.choice([[], [0], range(size - 1), [*range(size), 0]]) if size else []
    cut = values.take(np.array(kept, int), axis)
    values = pick.choice([cut, cut, cut, values.T, values[None], values[..., None], values.ravel()])
    attributes = {**found.attributes, "dim": RObject("numbers", np.array(values.shape))}
    if "dimnames" in attributes:
        starts = [1, 2001] + [1] * 9
        labels = [RObject("numbers", starts[i] + np.arange(n)) for i, n in enumerate(values.shape)]
        attributes["dimnames"] = RObject("list", labels)
    return RObject("numbers", values.ravel(order="F"), attributes)


@pytest.mark.parametrize("name", STOCKS)
def test_fields_that_are_missing_or_of_the_wrong_shape_or_type(name):
    pick, whole, outcomes = random.Random(name), parse_binary(binary(STOCKS[name])), set()
    for _ in range(25 * TIMES):
        found = whole
        for _ in range(pick.choice([1, 1, 2])):
            paths = list(places(found))
            found = changed(found, pick.choices(paths, [0.3 ** len(x) for x in paths])[0], pick)
        outcomes.add(outcome(lambda x: checked(assessment_in(x, "file", which(name))), found))
    assert outcomes == {"read", "refused"}

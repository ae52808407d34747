"""R's binary and text forms: what is written comes back, and nothing else does harm."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from fishmse import InputError
from fishmse.io.formats.r import stream
from fishmse.io.formats.r.binary import parse_binary
from fishmse.io.formats.r.text import is_r_text, parse_text
from tests import r_writer as r

words = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6)
names = st.sampled_from(["a", "stock.n", "x", "srcref", "é b"])
leaves = st.one_of(
    st.none(),
    *(arrays(kind, array_shapes(min_side=0, max_side=3)) for kind in (float, np.int32, bool)),
    st.lists(st.none() | words, max_size=3).map(r.Text),
)


def nested(inner):
    lists, labelled = st.lists(inner, max_size=3), st.dictionaries(names, inner, max_size=3)
    return lists | labelled | st.builds(r.With, lists, labelled)


def nested_with_code(inner):
    s4 = st.builds(r.With, st.none(), st.dictionaries(names, inner, max_size=3))
    return nested(inner) | s4 | st.builds(r.Code, st.sampled_from(r.CODE), inner)


data = st.recursive(leaves, nested, max_leaves=8)
anything = st.recursive(leaves, nested_with_code, max_leaves=8)


def assert_same(found, written):
    if written is None or isinstance(written, r.Code):
        assert found.kind == ("null" if written is None else "other")
        return
    value, attributes = r.plain(written)
    assert set(found.attributes) == set(attributes)
    for name, attribute in attributes.items():
        assert_same(found.slot(name), attribute)
    if value is None:
        assert found.kind == "s4"
    elif isinstance(value, r.Text):
        assert (found.kind, found.value) == ("text", value.strings)
    elif isinstance(value, list):
        for item, each in zip(found.value, value, strict=True):
            assert_same(item, each)
    else:
        expected = np.atleast_1d(written)
        if expected.dtype.kind == "i":
            expected = np.where(expected == -(2**31), np.nan, expected)
        np.testing.assert_array_equal(found.numbers(), expected.astype(float), strict=True)


@given(
    st.dictionaries(names, anything, min_size=1, max_size=3), st.sampled_from([2, 3]), st.booleans()
)
def test_binary_data_come_back_whatever_code_lies_among_them(objects, version, workspace):
    assert_same(parse_binary(r.binary(objects, version, workspace)), objects)


@pytest.mark.parametrize("kind", r.CODE)
def test_names_first_met_inside_code_are_known_after_it(kind):
    labelled = r.With(1.0, {"units": "t"})
    objects = [r.Code(kind, r.With(r.Compact("wrap_real", labelled))), labelled, labelled]
    found = parse_binary(r.binary(objects))
    assert [each.slot("units").text() for each in found.value] == ["", "t", "t"]


@given(data, st.booleans(), st.sampled_from(["", " ", "\n\t", " # a comment, with (brackets\n"]))
def test_text_data_come_back(value, old_names, space):
    assert_same(parse_text(r.text(value, old_names, space)), value)


@given(st.integers(-3000, 3000), st.integers(1, 40), st.sampled_from([1, -1]))
def test_compact_forms_are_written_out(first, count, step):
    expected = first + step * np.arange(count)
    sequence = r.Compact("compact_intseq", np.array([count, first, step], float))
    wrapped = r.With(r.Compact("wrap_integer", sequence), {"units": "years"})
    found = parse_binary(r.binary([wrapped, r.Compact("deferred_string", sequence)])).value
    assert found[0].numbers().tolist() == expected.tolist()
    assert found[0].slot("units").text() == "years"
    assert found[1].texts() == list(map(str, expected))
    assert parse_text(f"{first}:{expected[-1]}").numbers().tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("word", "encoding", "marked", "version", "native"),
    [
        ("Færøsk", "utf-8", True, 3, "CP1251"),
        ("Færøsk", "latin-1", True, 3, "UTF-8"),
        ("Færøsk", "latin-1", False, 2, ""),
        ("Færøsk", "utf-8", False, 2, ""),
        ("треска", "cp1251", False, 3, "CP1251"),
        ("a\\x41", "utf-8", False, 3, "unicode_escape"),
    ],
)
def test_strings_are_read_in_their_encoding(word, encoding, marked, version, native):
    content = r.binary(r.Text([word], encoding, marked), version, encoding=native)
    assert parse_binary(content).text() == word


def test_a_long_vectors_length_takes_three_words():
    content = r.header() + r.words(13, -1, 0, 2, 7, 8)
    assert parse_binary(content).numbers().tolist() == [7, 8]


def test_text_as_admb_and_dput_write_it():
    text = """### a comment
    list(`a b` = c(x = 1L, y = -2.5e+000), odd = c(1.#INF00e+000, -1.#IND00e+000, -nan, NA, T),
         table = structure(list(p = 1:2, q = c(.5, 3.)), class = 'data.frame'),
         mixed = c("a", 1))"""
    found = parse_text(text)
    assert is_r_text(text) and not is_r_text("year,catch\n")
    assert found.field("a b").names == ["x", "y"]
    np.testing.assert_array_equal(found.field("odd").numbers(), [np.inf, *[np.nan] * 3, 1])
    assert found.field("table").numbers().tolist() == [[1, 0.5], [2, 3]]
    assert found.field("mixed").texts() == ["a", "1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('list(a = 1,\nb = file.remove("x"))', "line 2, at 'file.remove'.*never run"),
        ("list(a = 1 + 1)", "expected a comma"),
        ("list(a = c(1, 2", "cut short"),
        ("list(a = c(1, 2 3, 4))", "cannot be read"),
        ("list(1); q()", "more follows"),
        ("list(numeric(1e9))", "not data"),
        ("list(1:1e12)", "limit"),
        ("list(" * 5000, "nested deeper"),
    ],
    ids=lambda text: text[:20],
)
def test_text_that_is_not_data_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_text(text)


HUGE = 2**31 - 1
CLAIMS = {
    "numbers": (r.words(14, HUGE), "cut short"),
    "long numbers": (r.words(14, -1, HUGE, -1), "cut short"),
    "list": (r.words(19, HUGE), "cut short"),
    "strings": (r.words(16, HUGE), "cut short"),
    "one string": (r.words(16, 1, 9, HUGE), "cut short"),
    "negative": (r.words(14, -5), "negative length"),
    "in code": (r.words(3, 19, HUGE), "cut short"),
    "constants": (r.words(21, 0, 254, HUGE), "cut short"),
    "sequence": (r.binary(r.Compact("compact_intseq", np.array([1e15, 1, 1])))[23:], "limit"),
    "depth": (r.words(19, 1) * 5000, "nested deeper"),
    "reference": (r.words(255 | 9 << 8), "reference to nothing"),
    "type": (r.words(77), "unknown type 77"),
}


@pytest.mark.parametrize(("body", "cause"), CLAIMS.values(), ids=CLAIMS)
def test_claims_are_checked_before_anything_is_allocated(body, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            parse_binary(r.header() + body)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_code_may_be_far_deeper_than_data():
    deep = r.words(6) * 20_000 + r.NIL * 20_001
    found = parse_binary(r.header() + r.words(19, 2) + deep + r.words(13, 1, 7))
    assert found.value[1].number() == 7


def test_counts_of_objects_and_of_code_are_limited(monkeypatch):
    monkeypatch.setattr(stream, "MOST_OBJECTS", 100)
    monkeypatch.setattr(stream, "MOST_STEPS", 1000)
    assert parse_binary(r.binary(r.Code("closure", [None] * 900))).kind == "other"
    for value in ([None] * 101, r.Text([""] * 101), r.Code("closure", [None] * 1001)):
        with pytest.raises(InputError, match="limit"):
            parse_binary(r.binary(value))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"RDA3\nA\n3\n262912\n", "ascii = TRUE"), (b"X\n" + r.words(4, 0, 0), "version 4")],
)
def test_other_forms_are_named(content, cause):
    with pytest.raises(InputError, match=cause):
        parse_binary(content)


@settings(max_examples=15)
@given(anything)
def test_every_cut_of_a_file_is_refused(value):
    content = r.binary(value)
    for size in range(0, len(content), 1 + len(content) // 100):
        with pytest.raises(InputError):
            parse_binary(content[:size])

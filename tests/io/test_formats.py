"""Workbooks, YAML and the limits of size, whatever the tables hold."""

import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from fishmse.io.formats import cells
from fishmse.io.formats.tables import read_grid, read_sheets
from fishmse.io.formats.yaml_files import parse_yaml

ROWS = [["length", 2013], [20.5, 45], [21.5, 305], [22.5, "7"], [23.5, None], [24.5, 1]]
VALUES = [[np.nan, 2013], [20.5, 45], [21.5, 305], [22.5, 7], [23.5, np.nan], [24.5, 1]]


def xlsx(path, rows=ROWS, cell=None):
    """`cell` is the XML of B3."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.calculation.fullCalcOnLoad = False
    book.save(path)
    if cell:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        sheet, old = "xl/worksheets/sheet1.xml", '<c r="B3" t="n"><v>305</v></c>'
        assert old in parts[sheet]
        parts[sheet] = parts[sheet].replace(old, cell)
        parts[sheet] = parts[sheet].replace("<v>45</v>", "<f>40+5</f><v>45</v>")
        zipped(path, parts)
    return path


def zipped(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def xls(path, write=None):
    book = xlwt.Workbook()
    book.add_sheet("About").write(0, 0, "Notes only")
    sheet = book.add_sheet("Cod", cell_overwrite_ok=True)
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    if write:
        write(sheet)
    book.save(path)
    return path


def ods(path, cell=None, more=""):
    def written(value):
        if value == 305 and cell:
            return cell
        if value is None:
            return "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return (
            f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p>'
            "</table:table-cell>"
        )

    blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
    rows = [f"<table:table-row>{''.join(map(written, x))}{blanks}</table:table-row>" for x in ROWS]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Cod">{"".join(rows)}{more}'
        f'<table:table-row table:number-rows-repeated="1048000">{blanks}</table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(path, {"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_each_kind_of_workbook_gives_the_same_cells(write, tmp_path):
    grid = read_grid(write(tmp_path / "any name"))
    np.testing.assert_array_equal(grid.values, VALUES)
    assert grid.text[0].tolist() == ["length", "2013"]
    assert grid.place(2, 1) == "row 3, column B"


def test_sheets_that_are_not_used_are_named(tmp_path):
    assert "'Cod' of a workbook (not used: 'About')" in read_grid(xls(tmp_path / "a.xls")).how
    with pytest.raises(fm.InputError, match="did you mean 'Cod'"):
        read_grid(tmp_path / "a.xls", sheet="cods")


def by_xlsxwriter(path, *result):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(ROWS):
            sheet.write_row(i, 0, row)
        sheet.write_formula("B3", "=300+5", None, *result)
    return path


ODS_FORMULA = '<table:table-cell table:formula="of:=300+5" {}</table:table-cell>'
UNKNOWN = {
    "no result": lambda x: xlsx(x, cell='<c r="B3"><f>300+5</f><v/></c>'),
    "no result, typed as text": lambda x: xlsx(x, cell='<c r="B3" t="str"><f>300+5</f></c>'),
    "a stand-in zero": by_xlsxwriter,
    "an error": lambda x: xlsx(x, cell='<c r="B3" t="e"><f>1/0</f><v>#DIV/0!</v></c>'),
    "xls, no result": lambda x: xls(x, lambda sheet: sheet.write(2, 1, xlwt.Formula("300+5"))),
    "xls, an error": lambda x: xls(x, lambda sheet: sheet.row(2).set_cell_error(1, "#DIV/0!")),
    "ods, no result": lambda x: ods(x, ODS_FORMULA.format(">")),
    "ods, an error": lambda x: ods(
        x,
        ODS_FORMULA.format(
            'office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p>'
        ),
    ),
}


@pytest.mark.parametrize("write", UNKNOWN.values(), ids=UNKNOWN)
def test_a_formula_with_no_known_result_is_refused_by_cell(write, tmp_path):
    with pytest.raises(fm.InputError, match=r"row 3, column B: ('=.* never calculated|'#DIV/0!')"):
        fm.read_lengths(write(tmp_path / "book"))


@pytest.mark.parametrize(
    ("write", "count"),
    [
        (lambda x: xlsx(x, cell='<c r="B3" t="str"><f>IF(A1=1,2,"")</f><v></v></c>'), 0),
        (lambda x: xlsx(x, cell='<c r="B3"><f>1-1</f><v>0</v></c>'), 0),
        (lambda x: by_xlsxwriter(x, 305), 305),
        (lambda x: xls(x, lambda sheet: sheet.write(2, 1, xlwt.Formula('IF(A1=1;2;"")'))), 0),
        (lambda x: ods(x, ODS_FORMULA.format("><text:p/>")), 0),
        (lambda x: ods(x, ODS_FORMULA.format('office:value-type="float" office:value="9">')), 9),
    ],
    ids=range(6),
)
def test_a_calculated_formula_gives_its_result(write, count, tmp_path):
    assert fm.read_lengths(write(tmp_path / "book")).counts[0].tolist() == [45, count, 7, 0, 1]


def test_a_column_of_uncalculated_formulas_is_not_taken_for_notes(tmp_path):
    rows = [["length", "port", "sea"], *([20 + i, 5, "=1+1"] for i in range(6))]
    with pytest.raises(fm.InputError, match=r"row 2, column C: .* never calculated"):
        fm.read_lengths(xlsx(tmp_path / "a.xlsx", rows))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbook_that_was_cut_short_is_refused_in_words(write, tmp_path):
    path = write(tmp_path / "book")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(fm.InputError, match="not a readable"):
        read_sheets(path)


VAST = {
    "xlsx": lambda x: xlsx(
        x, cell='</row><row r="1000000"><c r="XFD1000000"><v>1</v></c></row><row r="1000001">'
    ),
    "xls": lambda x: xls(x, lambda sheet: sheet.write(65_000, 255, 1)),
    "ods": lambda x: ods(
        x,
        more='<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
        "</table:table-row>",
    ),
}


@pytest.mark.parametrize("write", [VAST["xls"], VAST["ods"]], ids=["xls", "ods"])
def test_a_small_file_of_vast_extent_is_refused(write, tmp_path):
    with pytest.raises(fm.InputError, match=r"more than [12]0,000,000 cells"):
        read_sheets(write(tmp_path / "book"))


def test_a_row_wider_than_any_spreadsheet_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("1,2,3\n" + "1," * 20_001, encoding="utf-8")
    with pytest.raises(fm.InputError, match="row 2: has more than 20,000 columns"):
        read_sheets(tmp_path / "a.csv")


def test_a_stocks_table_of_millions_of_lines_is_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("fishmse.io.formats.delimited.gather", None)
    (tmp_path / "a.csv").write_text("1,2\n" * 1_200_000, encoding="utf-8")
    with pytest.raises(fm.InputError, match="more than 1,100,000 lines"):
        read_sheets(tmp_path / "a.csv")


def test_a_stray_far_cell_in_an_xlsx_costs_nothing(tmp_path):
    assert read_grid(VAST["xlsx"](tmp_path / "a.xlsx")).place(-1, -1) == "row 1000000, column XFD"


@given(st.lists(st.lists(st.integers(0, 99), min_size=1, max_size=5), min_size=1, max_size=12))
def test_ragged_rows_keep_their_places_across_batches(rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "_BATCH", 3)
        found = cells.gather(enumerate([list(map(str, row)) for row in rows]), None, ".")
    padded = [row + [np.nan] * (found.codes.shape[1] - len(row)) for row in rows]
    np.testing.assert_array_equal(found.values[found.codes], padded)


@pytest.mark.parametrize(
    "text",
    [
        "length,note\n20,a;b\n21,ok\n",
        "length,note\n20,a\tb\n21,ok\n",
        "length,time\n20,2021-06-01 10:30\n21,2021-06-01 11:30\n",
        "```csv\nlength,n\n20,1\n21,1\n```\n",
    ],
    ids=range(4),
)
def test_text_in_a_cell_is_not_taken_for_a_separator(text, tmp_path):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    np.testing.assert_array_equal(read_grid(tmp_path / "a.csv").values[:, 0], [np.nan, 20, 21])


@pytest.mark.parametrize(
    "text",
    [
        "a:\t1\nb:\n  c:\t[2,\t3]\t# why\n",
        "a: 1\t\n\t\n\t# why\nb:\n  c: [2, 3]\n",
        "```yaml\na: 1  # \x95\x85\nb: {c: [2, 3]}\n```\n",
    ],
    ids=range(3),
)
def test_yaml_as_people_type_it(text):
    assert parse_yaml(text) == {"a": 1, "b": {"c": [2, 3]}}


def test_a_tab_within_quotes_is_kept():
    assert parse_yaml('a:\t"b:\tc"') == {"a": "b:\tc"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n\tb: 1\n", "line 2: .* indent with spaces"),
        ("# σ φ 日本\né: [0,5, 0,8]", "line 2: is 0,5 one number or two"),
        ("[" * 100_000, "is not valid YAML: .*nest"),
    ],
    ids=range(3),
)
def test_bad_yaml_is_refused_for_its_cause(text, message):
    with pytest.raises(fm.InputError, match=message):
        parse_yaml(text)


@pytest.mark.slow
def test_too_many_values_are_refused_before_any_is_built(monkeypatch):
    monkeypatch.setattr("fishmse.io.formats.yaml_files._Loader", None)
    with pytest.raises(fm.InputError, match="more than 500,000 values"):
        parse_yaml("a: [" + "1, " * 600_000 + "]")


@pytest.mark.slow
@pytest.mark.parametrize("separator", ",; ")
def test_too_many_cells_are_refused_before_any_is_read(separator, tmp_path, monkeypatch):
    monkeypatch.setattr("fishmse.io.formats.delimited.gather", None)
    (tmp_path / "a.csv").write_text((separator.join("1" * 21) + "\n") * 10**6, encoding="utf-8")
    with pytest.raises(fm.InputError, match="more than 20,000,000 cells"):
        read_sheets(tmp_path / "a.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "piece", "millions", "message"),
    [
        ("xl/worksheets/sheet1.xml", b" " * 10, 51, "unpacks to more than 500 MB"),
        ("xl/worksheets/sheet1.xml", b"<c/>", 21, "more than 20,000,000 cells"),
        ("xl/styles.xml", b"<xf/>", 11, "MB of styles"),
    ],
    ids=range(3),
)
def test_a_small_archive_of_vast_content_is_refused(part, piece, millions, message, tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(part, "w") as file,
    ):
        for _ in range(millions):
            file.write(piece * 10**6)
    with pytest.raises(fm.InputError, match=message):
        read_sheets(tmp_path / "a.xlsx")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_a_table_near_the_limits_is_read_within_4_gb(tmp_path):
    rows = np.random.default_rng(1).integers(1000, 9999, (1000, 18))
    block = "".join(",".join(map(str, row)) + "\n" for row in rows)
    (tmp_path / "a.csv").write_text(block * 1000, encoding="utf-8")
    program = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)\n"
        "import fishmse as fm; print(int(sum(map(sum, fm.read_lengths(sys.argv[1]).lengths))))"
    )
    command = [sys.executable, "-c", program, tmp_path / "a.csv"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == str(rows.sum() * 1000), done.stderr


@pytest.mark.parametrize(
    ("top", "separator", "header"),
    [
        ("#Yr catch", " ", ["Yr", "catch"]),
        ("# Simulated\n\n#_year\tcatch (t)", "\t", ["year", "catch (t)"]),
        ("# age,n", ",", ["age", "n"]),
        ("# Years are calendar years", " ", ["1", "5"]),
        ("# year 2020\nage n", " ", ["age", "n"]),
    ],
)
def test_a_header_may_be_marked_as_a_comment(top, separator, header, tmp_path):
    (tmp_path / "a.txt").write_text(f"{top}\n1{separator}5\n2{separator}6\n", encoding="utf-8")
    grid = read_grid(tmp_path / "a.txt")
    assert grid.text[0].tolist() == header and grid.values[-2:].tolist() == [[1, 5], [2, 6]]

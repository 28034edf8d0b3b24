"""A file as people save or type it gives the clean table, or an error that says what to do."""

import datetime
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from allee import fit, read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "year,site,mass\n1990,Bahía,1234.5\n1991,North,0.25\n1992,North,\n"
ROWS = [["year", "site", "mass"], [1990, "Bahía", 1234.5], [1991, "North", 0.25], [1992, "North"]]
EXPECTED = pd.DataFrame(
    {
        "year": [1990, 1991, 1992],
        "site": ["Bahía", "North", "North"],
        "mass": [1234.5, 0.25, np.nan],
    }
)
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "counts.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def edited(content, edit, part_name="sheet1.xml"):
    """Rewrite one part of a workbook's XML."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, edit(part) if name.endswith(part_name) else part)
    return result.getvalue()


def calculated(content, *results):
    """Store a result with each formula of the first sheet."""
    stored = (f"</f><v>{result}</v>".encode() for result in results)
    return edited(content, lambda xml: re.sub(rb"</f><v ?(/>|></v>)", lambda _: next(stored), xml))


def assert_clean(table):
    pd.testing.assert_frame_equal(table.reset_index(drop=True), EXPECTED)


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "  "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": CLEAN.replace("1234", "1\u202f234"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "full-width digits": CLEAN.replace("1234.5", "１２３４．５"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03").replace("1990", "1990.0"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "bare CR": CLEAN.replace("\n", "\r"),
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "no-break space": CLEAN.replace("1234", "1\xa0234"),
    "no-break space in cp1252": CLEAN.replace("1234", "1\xa0234").encode("cp1252"),
    "separate accents": CLEAN.replace("í", "i\u0301"),
    "title": "Cod, by site\n\n" + CLEAN,
    "title with commas": "Cod, by site\nsurvey, north, south\n" + SEMICOLONS.replace(".", ","),
    "export details": "Exported,2024\nRows,3\n" + CLEAN,
    "separator line": "sep=;\n" + SEMICOLONS,
    "underlined names": CLEAN.replace("mass\n", "mass\n---,,-\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " , ").replace("North", '"North"'),
    **{m: CLEAN.replace(",\n", f",{m}\n") for m in ("NA", "n/a", "#N/A", "NaN", ".", "?")},
    "workbook": workbook(data=ROWS),
    "offset workbook": workbook(data=[["Cod"], [], *([None, *row] for row in ROWS)]),
    "notes first": workbook(notes=[["Read me"], ["Version", 2]], data=ROWS),
    "numbers as text": workbook(data=[[str(cell) for cell in row] for row in ROWS]),
    "wrong dimensions": edited(workbook(data=ROWS), lambda xml: xml.replace(b"A1:C4", b"A1:B2")),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_table(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("site", "encoding"),
    [
        *((site, "cp1252") for site in ("Bahía", "Paraná", "Cévennes", "Müritz")),
        ("Müritz", "mac_roman"),
        ("Остров", "cp1251"),
        ("Белое море", "cp1251"),
        ("Ø", "utf-8"),
    ],
)
def test_the_encoding_is_recognised(read, site, encoding, end):
    content = end.join(["site,year,n", *(f"{site},{2000 + i},{40 + i}" for i in range(8))])
    assert set(read(content.encode(encoding))["site"]) == {site}


def test_naming_the_encoding_overrules_the_guess(read):
    """One accent is little to go on: the first file would be taken for cp1252."""
    assert_clean(read(CLEAN.encode("mac_roman"), encoding="mac_roman"))
    assert read("site,n\nΚως,1\n".encode("cp1253"), encoding="cp1253")["site"].tolist() == ["Κως"]


def test_an_accent_far_down_a_file_is_seen(read):
    content = "note,n\n" + ("x" * 300 + ",1\n") * 1000 + "Bahía,2\n"
    assert read(content.encode("cp1252"))["note"].iloc[-1] == "Bahía"


def test_rows_keep_their_numbers(read):
    for content in (
        "Cod\n\na,b\n1,2\n\n3,4\n",
        workbook(s=[["Cod"], [], [*"ab"], [1, 2], [], [3, 4]]),
    ):
        table = read(content)
        assert (table.index.name, table.index.tolist()) == ("row", [4, 6])


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("mass, kg;size, cm\n1,5;2,5\n3,5;4,5\n", {"mass, kg": [1.5, 3.5], "size, cm": [2.5, 4.5]}),
        ("a,note\n1,x; y\n2,p; q\n", {"a": [1, 2], "note": ["x; y", "p; q"]}),
        ("adult mass\n1,5\n2,5\n", {"adult mass": [1.5, 2.5]}),
        ("Census\n\nn\n1\n2\n", {"n": [1, 2]}),
        ("n,note\n0,total failure\n", {"n": [0], "note": ["total failure"]}),
        ("a,b\n1.234,5\n", {"a": [1.234], "b": [5]}),
        ("a;b\n1.234;0,5\n", {"a": [1234], "b": [0.5]}),
        ('a,b\n"12,34,567",−2\n', {"a": [1234567], "b": [-2]}),
        ('"","n"\n"1",5\n', {"column 1": [1], "n": [5]}),
        ("a,b\nx,y\n\nz,w\n", {"a": ["x", "z"], "b": ["y", "w"]}),
        (
            "tag,area,n\n007,NA,1\n12,EU,2\n",
            {"tag": ["007", "12"], "area": ["NA", "EU"], "n": [1, 2]},
        ),
        ("a,p\n1,25%\n2,1.1 %\n3,0\n", {"a": [1, 2, 3], "p": [0.25, 0.011, 0]}),
        ("a;p\nx;12,5%\ny;-3%\n", {"a": ["x", "y"], "p": [0.125, -0.03]}),
        ("p\n12,5%\n3,5%\n", {"p": [0.125, 0.035]}),
        ("a,5%,Inf\nx,1,2\n", {"a": ["x"], "5%": [1], "Inf": [2]}),
        ("low,high\n-Inf,Inf\n1.5,∞\n", {"low": [-np.inf, 1.5], "high": [np.inf, np.inf]}),
        ("n,is\n1,Inf\n2,Inf\n4,Sus\n", {"n": [1, 2, 4], "is": ["Inf", "Inf", "Sus"]}),
        ("a,n,\nx,1,7\ny,2,9\n", {"a": ["x", "y"], "n": [1, 2], "column 3": [7, 9]}),
        ('"n"\n"1" 5\n"3" 7\n', {"column 1": [1, 3], "n": [5, 7]}),
        ('"a" "n"\n"x" "p, q" 5\n', {"column 1": ["x"], "a": ["p, q"], "n": [5]}),
        ('"a","n"\n"1",8,5\n', {"column 1": [1], "a": [8], "n": [5]}),
        ("a\tn\n1\t8\t5\n2\t9\t6\n", {"column 1": [1, 2], "a": [8, 9], "n": [5, 6]}),
        ('"Cod"\n"a","n"\n"x",5\n', {"a": ["x"], "n": [5]}),
        ("a;n\n1;5;\n2;6;\n", {"a": [1, 2], "n": [5, 6]}),
        ("n,Site\n5,1.1\n6,1.10\n", {"n": [5, 6], "Site": ["1.1", "1.10"]}),
        ("site,n\n1.1,0.5\n1.20,0.50\n", {"site": [1.1, 1.2], "n": [0.5, 0.5]}),
        (
            "at,n\nSD,1\nSE,2\nAll Saints,3\n",
            {"at": ["SD", "SE", "All Saints"], "n": [1, 2, 3]},
        ),
        ("site,n\nNorth\xa0Isle,1\n", {"site": ["North Isle"], "n": [1]}),
        ("day,n\n01.02.2024,1\n", {"day": ["01.02.2024"], "n": [1]}),
        ("n,ok\n1,TRUE\n2,False\n", {"n": [1, 2], "ok": [True, False]}),
        ('n,note\n1,"=1+1\n<b>"\n', {"n": [1], "note": ["=1+1\n<b>"]}),
        (
            workbook(s=[["day", "n", "ok"], [datetime.date(2024, 2, 1), 1.234, True]]),
            {"day": ["2024-02-01"], "n": [1.234], "ok": [True]},
        ),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_awkward_tables_are_read_as_meant(read, content, columns):
    assert read(content).to_dict("list") == columns


@pytest.mark.parametrize(
    ("content", "words", "remedy", "n"),
    [
        ("a;n\n1;1,234\n", "row 2, column 'n'.*decimal=','", {"decimal": ","}, [1.234]),
        ("a\tn\n1\t1.234\n", "row 2, column 'n'.*decimal='.'", {"decimal": "."}, [1.234]),
        ('a,n\n1,"1,234"\n', "row 2, column 'n'.*decimal='.'", {"decimal": "."}, [1234]),
        ("a;n\n1;1.5\n2;2,5\n", "row 3, column 'n'.*one mark", {"skip": 3}, [1.5]),
        ("a,n\n1,5\n2,c. 7\n", "row 3, column 'n'.*text='n'", {"text": "n"}, ["5", "c. 7"]),
        ("a,n\n1,5\n2,#REF!\n", "row 3.*missing='#REF!'", {"missing": "#REF!"}, [5, np.nan]),
        ("a,n\n1,5\n2,1e999\n", r"row 3, column 'n'.*skip=\[3\]", {"skip": [3]}, [5]),
        ("a,n\n1,5%\n2,30\n", "row 3, column 'n'.*% sign.*text='n'", {"text": "n"}, ["5%", "30"]),
        ("a,n\n1,5\n2,none\n", "row 3, column 'n'", {"zero": "None"}, [5, 0]),
        ("a,n\n1,5\n2,10²\n", "row 3, column 'n'", {"skip": [3]}, [5]),
        ("a,n\nyr,kg\n1,5\n", r"row 2.*skip=\[2\]", {"skip": [2]}, [5]),
        ("when,what\na,n\n1,5\n", "row 2.*header=2", {"header": 2}, [5]),
        ("n,1990\n5,6\n", "row 1.*header=1", {"header": 1}, [5]),
        ("a,n\nx,5\ny,6\nTotal,11\n", r"row 4.*skip=\[4\]", {"skip": [4]}, [5, 6]),
        ("a,n\nx,5\ny,6\nTotal birds,11\n", r"row 4.*skip=\[4\]", {"skip": 4}, [5, 6]),
        ("a,n\nx,5\nx Total,5\ny,6\n", r"row 3.*skip=\[3\]", {"skip": 3}, [5, 6]),
        ("a,n\n1,1.1\n2,1.10\n", "row 3.*numbers='n'", {"numbers": "n"}, [1.1, 1.1]),
        ("a,n\n1,1.1\n2,1.10\n", "row 3.*text='n'", {"text": "n"}, ["1.1", "1.10"]),
        ("a,n\n1,5\n2,none\n", "row 3.*missing='none'", {"missing": "none"}, [5, np.nan]),
        ("a,n\n1,5\n2,ND\n", "row 3.*missing='ND'", {"missing": "ND"}, [5, np.nan]),
        ("a,n\nx,5\nMean,6\n", "row 3.*text='a'", {"text": ["a"]}, [5, 6]),
        ("a,n\n1,5\n2,6\n3,7,5\n", "row 4: the row has 3 cells", {"skip": 4}, [5, 6]),
        ("a,n\n1,5\n6\n", "row 3: the row has 1 cells", {"skip": 3}, [5]),
        (
            workbook(old=[["n"], [1], [2]], new=[["n"], [3], [4]]),
            "'old', 'new'.*sheet=",
            {"sheet": "new"},
            [3, 4],
        ),
        (
            workbook(s=[["a", "n"], [1, 1.5], [2, datetime.date(2024, 5, 1)]]),
            "sheet 's', row 3, column 'n': '2024-05-01' is not a number",
            {"skip": 3},
            [1.5],
        ),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_the_error_names_the_place_and_a_remedy_that_works(read, content, words, remedy, n):
    with pytest.raises(ValueError, match=f"counts.dat.*{words}"):
        read(content)
    np.testing.assert_array_equal(read(content, **remedy)["n"], n)


def test_a_first_row_may_lack_its_label(read):
    assert read("a,m,f\n,3,4\ny,2,9\n")["m"].tolist() == [3, 2]


def test_a_table_without_names_loses_no_row(read):
    with pytest.raises(ValueError, match="header=False"):
        read("1,2\n3,4\n")
    assert read("1,2\n3,4\n", header=False)["column 2"].tolist() == [2, 4]


@pytest.mark.parametrize(
    "head",
    [
        "site,2001,2002,2003",
        ",2001,2002,2003",
        "Cod\nExported,2024\n\nsite,1990,1995,2012",
        "site,2003,2002,2001",
    ],
)
def test_years_may_name_the_columns(read, head):
    rows = [["North", 5, 6, 7], ["South", 1900, 1950, 2100]]
    text = head + "".join("\n" + ",".join(map(str, row)) for row in rows)
    cells = [[int(c) if c.isdigit() else c for c in line.split(",")] for line in text.split("\n")]
    for table in read(text), read(workbook(s=cells)):
        assert table.columns[1:].tolist() == head.split(",")[-3:]
        assert table.to_numpy().tolist() == rows


@pytest.mark.parametrize(
    "content",
    ["2001,2005\n2002,1700\n", "x,1900,1950,2000\ny,5,6,7\n", "x,2001,2002\ny,2003,2004\n"],
)
def test_counts_that_resemble_years_are_not_taken_for_names(read, content):
    with pytest.raises(ValueError, match="header=False"):
        read(content)


def test_a_gap_in_a_single_column_is_a_missing_value(read):
    for content in ("n\n1\n\n3\n4\n\n", workbook(s=[[None, x] for x in ("n", 1, None, 3, 4)])):
        np.testing.assert_array_equal(read(content)["n"], [1, np.nan, 3, 4])
        assert read(content, skip=3)["n"].tolist() == [1, 3, 4]


def test_a_column_can_be_declared_numeric(read):
    assert read("a,n\n1,05\n2,12\n", numbers="n")["n"].tolist() == [5, 12]
    with pytest.raises(ValueError, match="row 2, column 'n': 'x' is not a number"):
        read("a,n\n1,x\n2,x\n3,5\n", numbers="n")


def test_a_missing_mark_matches_however_it_is_written(read):
    assert read("a,n\n1,-999.0\n2,5\n", missing=[-999])["n"].isna().tolist() == [True, False]


def test_a_formula_gives_its_value_and_is_never_taken_for_a_gap(read):
    content = workbook(s=[["a", "n"], [1, "=1+1"]])
    with pytest.raises(ValueError, match=r"cell B2 .* never calculated"):
        read(content)
    assert read(calculated(content, 2))["n"].tolist() == [2]
    blank = edited(content, lambda xml: xml.replace(b'r="B2"', b'r="B2" t="str"'))
    assert read(blank)["n"].isna().all()


def test_zeros_that_stand_in_for_results_are_refused(read):
    content = workbook(s=[["a", "n"], [1, "=A2+1"], [2, "=A3-2"]])
    zeros = calculated(content, 0, 0)
    with pytest.raises(ValueError, match=r"cell B2 .* never calculated.*save it"):
        read(zeros)
    assert read(calculated(content, 2, 0))["n"].tolist() == [2, 0]
    saved = edited(zeros, lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""), "workbook.xml")
    assert read(saved)["n"].tolist() == [0, 0]


def test_a_skipped_formula_need_not_be_calculated(read):
    assert read(workbook(s=[["n"], [1], [2], ["=SUM(A2:A3)"]]), skip=4)["n"].tolist() == [1, 2]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name_and_a_hidden_row_always(read, state):
    book = openpyxl.load_workbook(io.BytesIO(workbook(seen=[["a"], ["x"], ["y"]], lookup=ROWS)))
    book["lookup"].sheet_state = state
    book["seen"].row_dimensions[2].hidden = True
    book.save(content := io.BytesIO())
    assert read(content.getvalue())["a"].tolist() == ["x", "y"]
    assert_clean(read(content.getvalue(), sheet="lookup"))
    book["seen"].delete_rows(1, 3)
    book.save(content := io.BytesIO())
    with pytest.raises(ValueError, match=r"no visible sheet.*'lookup'"):
        read(content.getvalue())


@pytest.mark.parametrize(
    "content",
    [
        "site,Count by year,,\n,2001,2002,2003\nx,5,6,7\n",
        "Where,Count by year,,\nsite,2001,2002,2005\nx,5,6,7\n",
        "site,first,second,third\n,2001,2002,2003\nx,5,6,7\n",
        "Cod, haddock, hake, by year\nsite,2001,2002,2003\nx,5,6,7\n",
        "Where,Month,,\nsite,4,5,6\nx,5,6,7\n",
        "site,Depth,,\n,0.5,2,10\nx,5,6,7\n",
        workbook(s=[["site", "Count"], [None, 2001, 2002, 2003], ["x", 5, 6, 7]]),
    ],
    ids=range(7),
)
def test_a_second_row_of_names_is_not_taken_for_counts(read, content):
    with pytest.raises(ValueError, match=r"row 2: .*second row of column names.*header=2"):
        read(content)
    assert read(content, header=2).to_numpy().tolist() == [["x", 5, 6, 7]]
    assert len(read(content, header=1)) == 2


SITES = "site,n\nNorth,5\nSouth,7\nEast,9\n"
LABELS = "Total, Median, Avg., Max, min, Mean (all years), All sites, All, Grand total:, Std Dev"
SUMMARIES = {
    **{label: (f"{SITES}{label},21\n", [5]) for label in LABELS.split(", ")},
    "with its spread": (f"{SITES}Mean,7\nSD,2\nn,3\n", [5, 6, 7]),
    "label last": ("n,site\n5,North\n7,South\n6,Median\n", [4]),
    "in two columns": ("year,site,n\n2001,x,5\n2001,Total,5\nTotal,,5\n", [3, 4]),
    "many": ("site,n\n" + "x,1\nx Total,1\n" * 25, list(range(3, 52, 2))),
}


@pytest.mark.parametrize("form", SUMMARIES)
def test_summaries_are_refused_by_row_until_they_are_skipped(read, form):
    content, rows = SUMMARIES[form]
    advice = re.escape(f"skip={rows}, or accept them with keep={rows}")
    with pytest.raises(ValueError, match=f"row {rows[0]}, .*{advice}"):
        read(content)
    assert len(read(content, skip=rows)) == content.count("\n") - 1 - len(rows)


def test_a_row_labelled_like_a_summary_can_be_kept(read):
    assert read(f"{SITES}Min River,4\n", keep=5)["n"].tolist() == [5, 7, 9, 4]


def test_a_count_may_equal_the_sum_of_those_above(read):
    assert read(f"{SITES}West,21\n")["n"].tolist() == [5, 7, 9, 21]


def test_advice_includes_what_was_said_already(read):
    content = "a,n\nyr,kg\n1,5\n2,lost\n3,ND\n4,6\nTotal,11\n"
    with pytest.raises(ValueError, match=r"skip=\[2, 7\]"):
        read(content, skip=2)
    with pytest.raises(ValueError, match=r"missing=\['lost', 'ND'\].*zero='ND'"):
        read(content, skip=[2, 7], missing="lost")


@pytest.mark.parametrize(
    ("cells", "options", "n"),
    [
        ("999 999,000 1,200,000", {"missing": "999"}, [np.nan, 999_000, 1_200_000]),
        ("999 999.000 0,5", {"missing": 999}, [np.nan, 999_000, 0.5]),
        ("999 999,000 0,5", {"missing": "999"}, [np.nan, np.nan, 0.5]),
        ("999 999,000 999000", {"missing": "999,000", "decimal": "."}, [999, np.nan, np.nan]),
        ("9.999 9,999 0,5", {"missing": 9.999}, [9999, np.nan, 0.5]),
        ("-99,9 1,5", {"missing": "-99.9"}, [np.nan, 1.5]),
    ],
)
def test_a_missing_mark_deletes_only_its_own_value(read, cells, options, n):
    content = "a;n\n" + "".join(f"x;{cell}\n" for cell in cells.split())
    np.testing.assert_array_equal(read(content, **options)["n"], n)


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_in_a_column_without_a_zero_is_ambiguous(read, dash):
    content = f"year,n,note\n2001, 12 ,{dash}\n2002, {dash}   ,gone\n2003,,{dash}\n"
    for amount in "12", "0.35":
        with pytest.raises(ValueError, match=f"row 3, column 'n'.*zero='{dash}' or missing="):
            read(content.replace("12", amount))
    np.testing.assert_array_equal(read(content, zero=dash)["n"], [12, 0, np.nan])
    np.testing.assert_array_equal(read(content, missing=dash)["n"], [12, np.nan, np.nan])
    np.testing.assert_array_equal(read(content.replace("12", "0"))["n"], [0, np.nan, np.nan])
    assert read(f"n\n{dash}\n3\n", zero=dash)["n"].tolist() == [0, 3]


def test_a_fit_refuses_an_infinity_by_its_row(read):
    table = read("s,r\n1,2\n2,Inf\n3,5\n4,5\n5,7\n6,6\n")
    with pytest.raises(ValueError, match="inf in row 3"):
        fit.stock_recruitment(table["s"], table["r"])


REFUSED = {
    "empty": lambda: "",
    "no rows of data": lambda: "a,b\n",
    "two columns have this name": lambda: "a,a\n1,2\n",
    "row 3: .*quotation mark": lambda: 'a,b\n1,x\n2,"y\n3,z\n',
    "Save it as": lambda: b"\x89PNG\r\n\x1a\n\x01\x02",
    "not a CSV": lambda: "<!DOCTYPE html>\n<p>404, not found</p>\n<p>1,2</p>\n",
    "not xls, and with no password": lambda: b"\xd0\xcf\x11\xe0" + bytes(100),
    "not a readable xlsx": lambda: workbook(s=ROWS)[:-100],
    "Strict Open XML.*ordinary": lambda: edited(
        workbook(s=ROWS),
        lambda xml: xml.replace(
            b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
        ),
        ".xml",
    ),
    "row 2: the row has 3 cells": lambda: "plot,mass\n1,1,5\n2,2,5\n",
    "row 2: the row has 3 cells and the header 2": lambda: "site n\nNorth Bay 5\nSouth Bay 7\n",
    "limit of 20 MB": lambda: b"1" * 20_000_001,
    "limit of 1,000,000 cells": lambda: "a," * 2000 + "\n1,2" * 1000,
    "unpacked.*limit of 50 MB": lambda: edited(workbook(s=ROWS), lambda x: x + b" " * 50_000_000),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_no_table_is_refused(read, words):
    with pytest.raises(ValueError, match=f"counts.dat.*{words}"):
        read(REFUSED[words]())


@pytest.mark.parametrize(
    "options",
    [
        {"header": 0},
        {"header": 99},
        {"decimal": ";"},
        {"skip": "2"},
        {"keep": 0},
        {"keep": 2, "skip": 2},
        {"zero": 0},
        {"zero": "-", "missing": "-"},
        {"sheet": "data"},
        {"text": "weight"},
        {"numbers": "weight"},
        {"numbers": "mass", "text": "mass"},
        {"separator": ";;"},
        {"encoding": "klingon"},
        {"encoding": "ascii"},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(read, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        read(CLEAN, **options)


@given(
    st.lists(st.tuples(st.integers(0, 10**9), st.floats(-1e9, 1e9)), min_size=1, max_size=8),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
)
def test_numbers_come_back_exactly_or_not_at_all(tmp_path_factory, rows, marks):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    frame = pd.DataFrame(rows, columns=["n", "x"])
    frame.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    np.testing.assert_array_equal(read_table(path, decimal=marks[1]), frame)
    try:
        table = read_table(path)
    except ValueError as error:
        if "Say which" not in str(error):
            raise
    else:
        np.testing.assert_array_equal(table, frame)


def test_importing_the_package_loads_no_pandas():
    script = "import allee, sys; assert 'pandas' not in sys.modules; allee.read_table"
    subprocess.run([sys.executable, "-c", script], check=True)

import datetime as dt
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from beamsketch.sources import InputError, open_dataset

from .opened import rows_of, table_of

TABLE = [["town", "visits"], ["Oslo", 3], ["Graz", 4.5], ["Lyon", 8]]
ROWS = [dict(zip(TABLE[0], row, strict=True)) for row in TABLE[1:]]


def xlsx(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_each_kind_of_workbook_is_known_by_content(write, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("old")
    for down, row in enumerate(TABLE):
        for across, value in enumerate(row):
            sheet.write(down + 2, across + 1, value)
    book.save(write("all/a", b""))
    pd.DataFrame(ROWS).to_excel(tmp_path / "all/b.ods", index=False)
    write("all/c.csv.gz", gzip.compress(xlsx(one=TABLE)))
    write("all/~$c.xlsx", b"\x03ann" + b"\0 " * 80)
    assert rows_of(tmp_path / "all") == ROWS * 3
    with pytest.raises(InputError, match="lock file"):
        rows_of(tmp_path / "all/~$c.xlsx")


def test_cells_keep_their_meaning(write, caplog):
    columns = {
        "day": [dt.date(2024, 2, 29), dt.date(1999, 1, 2)],
        "at": [dt.datetime(2024, 1, 2), dt.datetime(2024, 1, 2, 9, 30)],
        "paid": [True, False],
        "n": [2, 2**40],
        "zip": ["007", "120"],
        "release": ["3.1", "3.10"],
    }
    changed = {
        "took": ([dt.timedelta(hours=36), dt.time(9, 5)], ["36:00:00", "09:05:00"]),
        "typed": (["1.200,5", 1.234], [1200.5, 1.234]),
        "broken": (["#DIV/0!", "#N/A"], [None, None]),
    }
    cells = columns | {name: pair[0] for name, pair in changed.items()}
    found = rows_of(write("a.xlsx", xlsx(one=[list(cells), *zip(*cells.values(), strict=True)])))
    expected = columns | {name: pair[1] for name, pair in changed.items()}
    assert {name: [row[name] for row in found] for name in cells} == expected
    assert type(found[0]["n"]) is int
    assert "2 cells with an error" in caplog.text


def test_the_first_visible_sheet_with_values_is_read_and_the_others_are_named(write, caplog):
    def hide(book):
        book["keys"].sheet_state = "hidden"

    path = write("a.xlsx", xlsx(hide, keys=[["k"], [1]], blank=[], data=TABLE, more=[["m"], [2]]))
    assert rows_of(write("b.xlsx", xlsx(Notes=[["see over"]], data=TABLE))) == ROWS
    assert rows_of(path) == ROWS
    assert (
        """"data" is read, and not "keys", "more"; choose one as in `sheet='keys'`""" in caplog.text
    )
    assert rows_of(path, sheet="more") == [{"m": 2}]
    assert rows_of(path, sheet="1") == [{"k": 1}]
    assert rows_of(path, sheet=2) == []
    with pytest.raises(InputError, match="did you mean data"):
        rows_of(path, sheet="date")


def test_titles_units_and_totals_are_left_out_and_errors_name_the_row(write):
    rows = [["Visits in May"], [], *([None, *row] for row in TABLE), [None, "Total", 15.5]]
    rows.insert(3, [None, None, "(count)"])
    rows.insert(5, [])
    path = write("a.xlsx", xlsx(may=rows))
    assert rows_of(path) == ROWS
    layout = open_dataset(path).files[0].layout
    assert (layout["header_row"], layout["header_rows"], layout["footer_lines"]) == (3, 2, 1)
    with pytest.raises(InputError, match=r'a\.xlsx, sheet "may", row 5: '):
        rows_of(path, types={"town": "time"})


@pytest.mark.slow
def test_a_workbook_equals_its_csv_and_its_sample(cli, write, tmp_path):
    frame = pd.DataFrame(ROWS).assign(ok=[True, False, True], code=["01", None, "x"])
    frame["at"] = pd.date_range("2024-01-01", periods=3, freq="12h")
    frame.to_excel(book := tmp_path / "a.xlsx", index=False)
    text = frame.to_csv(index=False)
    assert cli("verify", "equal", book, write("a.csv", text)).code == 0
    assert cli("verify", "equal", book, write("b.csv", text.replace("4.5", "4.6"))).code == 1
    kept = write("kept.csv", cli("sample", book, "--size", "9").out)
    assert cli("verify", "equal", book, kept).code == 0
    assert "a workbook" in cli.error("sample", book, "--size", "1", "-o", tmp_path / "b.xlsx")


def test_a_sheet_whose_names_are_spelled_unlike_anothers_is_still_refused_if_ambiguous(write):
    rows = [["TOWN", "visits"], *TABLE[1:], [], ["land", "area"], ["Chad", 5], ["Peru", 6]]
    paths = [write("a.xlsx", xlsx(one=TABLE)), write("b.xlsx", xlsx(one=rows))]
    with pytest.raises(InputError, match=r"b\.xlsx: at row 6, a second table"):
        table_of(paths)


def test_workbooks_that_would_fill_memory_are_refused(write):
    def with_stray(column):
        return xlsx(lambda book: book["one"].cell(1_000_000, column, "x"), one=TABLE)

    with pytest.raises(InputError, match=r"too far apart|empty ones between"):
        rows_of(write("far.xlsx", with_stray(16_000)))
    with pytest.raises(InputError, match=r"empty ones between.*max_unpacked="):
        rows_of(write("wide.xlsx", with_stray(90)))
    with pytest.raises(InputError, match="expands to more than 1,000 bytes"):
        rows_of(write("a.xlsx", xlsx(one=TABLE)), max_unpacked=1000)


def test_damaged_and_encrypted_workbooks_are_refused(write):
    with zipfile.ZipFile(path := write("a.xlsx", b""), "w") as archive:
        archive.writestr("xl/workbook.xml", "<work")
    with pytest.raises(InputError, match="not a readable workbook"):
        rows_of(path)
    locked = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600) + "EncryptedPackage".encode("utf-16-le")
    with pytest.raises(InputError, match="encrypted workbook"):
        rows_of(write("b.xlsx", locked))

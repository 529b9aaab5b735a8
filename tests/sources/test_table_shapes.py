"""Where a table starts and ends."""

import gzip

import pytest

from beamsketch.sources import InputError
from beamsketch.sources.formats.table_file import RECORD
from beamsketch.sources.text import blocks

from .opened import hinted, opened, read_text

HEADER, BODY = "shop,kg,price\n", "north,3,1.5\nsouth,40,2\neast,7,6\n"
TABLE = [line.split(",") for line in (HEADER + BODY).split()]


@pytest.mark.parametrize(
    "above",
    [
        "Harvest\n",
        ",Harvest by shop,\n",
        "Harvest, by shop, in May, 2024, final\n",
        '"Origin","A survey",\n\n"Updated","2024-05-01",\n\n',
        "".join(f"key {n},{n}\n" for n in range(12)) + "\n",
        "".join(f"# remark {n}\n" for n in range(300)),
    ],
    ids=range(6),
)
def test_a_preamble_of_any_width_is_skipped(write, above):
    path = write("t.csv", above + HEADER + BODY)
    assert read_text(path)[0] == TABLE
    assert opened(path).layout["header_row"] == above.count("\n") + 1


def test_years_can_head_columns_below_a_title(write):
    path = write("t.csv", "Yield,by year\n\nland,1990,1995,2010\nx,1,2,3\ny,4,,6\n")
    assert read_text(path)[0][0] == ["land", "1990", "1995", "2010"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (HEADER + ",kg,EUR\n", TABLE[0]),
        (HEADER + "(name),(kg),(€)\n", TABLE[0]),
        (HEADER + "Which shop?,How much?,What price?\n,[kg],[$]\n", TABLE[0]),
        ("shop,sold,\n,kg,price\n", ["shop", "sold kg", "sold price"]),
        (",sold,sold\nshop,kg,price\n", ["shop", "sold kg", "sold price"]),
    ],
)
def test_units_and_further_headings_are_no_data(write, header, names):
    rows, warning = read_text(write("t.csv", header + BODY))
    assert (rows, bool(warning)) == ([names, *TABLE[1:]], True)


def test_the_number_of_header_rows_can_be_given(write):
    path = write("t.csv", HEADER + ",kg,EUR\n" + BODY)
    assert read_text(path, **hinted(read_text(path)[1]))[0][1] == [None, "kg", "EUR"]
    assert read_text(write("u.csv", "a,b\nc,d\ne,f\n"), header_rows=2)[0] == [
        ["a", "b"],
        ["e", "f"],
    ]


@pytest.mark.parametrize("row", ["west,?,-", "west,unknown,", "west,<5,>9", "west,,", "west,lost,"])
def test_a_first_row_without_numbers_is_still_data(write, row):
    assert read_text(write("t.csv", f"{HEADER}{row}\n{BODY}"))[0][1][0] == "west"


@pytest.mark.parametrize("row", ["west,?,1", "west,+5,(2)", "west,$5,5%", "west,\u22125,5-"])
def test_null_marks_and_signs_make_no_header(write, row):
    assert len(read_text(write("t.csv", f"{row}\n{BODY}"))[0]) == 5


@pytest.mark.parametrize(
    "footer",
    [
        "Total,50,9.5\n",
        "Grand total:,50,\n\nSource: a survey\n",
        "\nAll figures are rough, and may change\n",
        "Source: a survey,,\n",
        "(3 rows)",
    ],
)
def test_a_footer_is_skipped_with_a_warning(write, footer):
    path = write("t.csv", HEADER + BODY + footer)
    for split in (5, 999):
        rows, warning = read_text(path, split)
        assert (rows, hinted(warning)) == (TABLE, {"skip_footer": 0})


@pytest.mark.parametrize(
    "row", ["Total Recall,9,1", "Up: Two,,", "New York City,,", ",8,1", "Sum,,"]
)
def test_a_real_last_row_is_kept(write, row):
    assert len(read_text(write("t.csv", f"{HEADER}{BODY}{row}\n"))[0]) == 5


def test_exact_fields_leaves_out_no_row_that_could_be_data(write):
    path = write("t.csv", HEADER + ",kg,EUR\n" + BODY + "Total,50,9.5\n")
    assert len(read_text(path, exact_fields=True)[0]) == 6
    assert read_text(path, exact_fields=True, header_rows=2, skip_footer=1)[0] == TABLE


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz"])
def test_a_long_files_footer_is_skipped_wherever_it_is_cut(write, monkeypatch, name):
    lines = [f"{'shop' * 20}{n},{n % 9},2\n".encode() for n in range(3_500)]
    total = sum(n % 9 for n in range(3_500))
    data = HEADER.encode() + b"".join(lines) + f"Total,{total},7000\n\nNote: rough\n".encode()
    path = write(name, gzip.compress(data, 1) if name.endswith("gz") else data)
    for cut in (70_000, len(data) - 5, len(data) - 20):
        monkeypatch.setattr(blocks, "BLOCK_BYTES", cut)
        rows, warning = read_text(path, cut, [RECORD])
        assert [row[-1] for row in rows[1:]] == lines
        assert warning.count("3 lines below") == 1
    assert len(read_text(path, 70_000, skip_footer=5)[0]) == 1 + 3_498


@pytest.mark.parametrize("name", ["t.csv", "t.txt"])
def test_rows_may_lack_their_last_fields(write, name):
    path = write(name, 'k,a,b,c\n1,2\n3,4,5,6\n"7,\n",8,9\n10,11,12\n')
    rows, warning = read_text(path, 9)
    assert [row.count(None) for row in rows] == [0, 2, 0, 1, 1]
    with pytest.raises(InputError, match="line 2: expected 4"):
        read_text(path, **hinted(warning))


@pytest.mark.parametrize("content", ["a,b,c\n1,2\n3,4\n5,6,7\n8,9", HEADER + BODY + "wes"])
def test_a_last_line_cut_short_is_reported(write, content):
    path = write("t.csv", content)
    with pytest.raises(InputError, match=r"line 5: .* cut short") as error:
        read_text(path)
    assert len(read_text(path, **hinted(error.value.message))[0]) == 5


def test_a_log_with_a_prefix_loses_no_line(write):
    path = write("t.log", 'api | {"a":1,"b":2}\ndb | {"a":2}\napi | {"a":3}\n')
    assert len(read_text(path)[0]) == 1 + 3


def test_text_that_is_nearly_a_table_names_the_flags_that_read_it(write):
    path = write("t.txt", "k;a\n1;2;3\n4;5\n6;7;8;9\n1;1\n")
    hints = hinted(opened(path).ambiguities[0].cause)
    assert (hints["on_bad_rows"], opened(path, format=hints["format"]).ambiguities) == ("skip", [])
    assert opened(path, delimiter=hints["delimiter"]).columns == ["k", "a"]


@pytest.mark.parametrize(
    ("header", "row"),
    [("lamp,400,450,500", "x{0},0.{0}5,0.2,0.{0}"), ("stop,0,1,2,3", "x{0},9{0},4,1{0},70")],
)
def test_numbers_that_rise_evenly_head_data_that_does_not(write, header, row):
    path = write("t.csv", "\n".join([header, *map(row.format, range(8))]))
    rows, _ = read_text(path)
    assert (rows[0], len(rows)) == (header.split(","), 9)
    assert len(read_text(path, header=False)[0]) == 10


def test_a_header_may_lack_the_name_of_the_row_labels(write):
    assert opened(write("t.csv", "a,b\nx,y,1\nz,w,2\nv,u,3\n")).columns == ["1", "a", "b"]


def test_numbers_that_rise_in_every_row_are_data(write):
    rows, warning = read_text(write("t.csv", "".join(f"{n},{n + 1},{n + 2}\n" for n in range(9))))
    assert (len(rows), warning) == (10, "")


def test_a_line_of_dashes_is_part_of_the_header_unless_it_may_be_nulls(write):
    assert read_text(write("t.csv", HEADER + "----,--,-----\n" + BODY))[0] == TABLE
    assert len(read_text(write("t.csv", "a,b\n-,-\n1,2\n3,4\n"))[0]) == 4


@pytest.mark.parametrize(
    "body",
    [
        "Total,50,9.5\n" + BODY,
        BODY + ",50,9.5\n",
        BODY + "All shops,50,9.5\n",
        BODY + "Average,16.7,3.2\n",
    ],
)
def test_a_row_that_sums_up_the_others_is_skipped(write, body):
    rows, warning = read_text(write("t.csv", HEADER + body))
    assert (rows, "skipped" in warning) == (TABLE, True)


def test_titles_and_totals_do_not_turn_quoting_off(write):
    text = 'Report\n"May 1, 2024"\nad\tclicks\nx\t"1,200"\ny\t300\nz\t100\nTotal: ads\t"1,600"\n'
    assert read_text(write("t.tsv", text), decimal="point")[0][1:] == [
        ["x", "1,200"],
        ["y", "300"],
        ["z", "100"],
    ]


def test_a_hash_that_means_number_stays_in_its_name(write):
    assert opened(write("t.csv", "# of bags,shop\n3,x\n4,y\n")).columns == ["# of bags", "shop"]

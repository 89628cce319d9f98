import csv
import io

import pytest

from spacy_mst.formats._spreadsheet import format_table


def read_back(*cells):
    table = format_table([cells]).encode().decode("utf-8-sig")
    (row,) = csv.reader(io.StringIO(table), "excel-tab")
    return row


@pytest.mark.parametrize(
    "text",
    [
        "=A1",
        "-3",
        "+1",
        "@x",
        " =1",
        "-",
        "'s",
        "#N/A",
        "007",
        "1.10",
        "1/2",
        "1e5",
        "(3)",
        "$5",
        "5%",
        "12:30",
        "March 3",
        "SEPT2",
        "true",
        "123456789012",
    ],
)
def test_text_that_a_spreadsheet_would_change_is_marked(text):
    assert read_back(text) == [f"'{text}"]


@pytest.mark.parametrize("text", ["word", "12", "s-12", "a=b", '"', '"=A1"', "a\t=b", "", "שלום"])
def test_other_text_stays_as_it_is(text):
    assert read_back(text, -3, 0.5) == [text, "-3", "0.5"]


def test_a_line_break_starts_no_row():
    assert read_back("a\r=b\u2028c") == ["a =b c"]

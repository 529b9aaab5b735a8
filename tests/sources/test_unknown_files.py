import gzip
import io
import pickle
import random

import numpy as np
import pandas as pd
import pytest

from beamsketch.sources import InputError

from .opened import tables_of


def written(save):
    save(data := io.BytesIO())
    return data.getvalue()


FRAME = pd.DataFrame({"n": [1, 2]})
REFUSED = {
    "PDF": b"%PDF-1.4\n1 0 obj\n<< >>\nendobj\n",
    "pickle": pickle.dumps(["a"] * 9),
    "NumPy": written(lambda file: np.save(file, np.ones(3))),
    "Stata": written(FRAME.to_stata),
    "R data": gzip.compress(b"X\n\0\0\0\3\0\4\3\1"),
    "not text": bytes(random.Random(1).choices(range(1, 256), k=600)),
    "HTML": FRAME.to_html().encode(),
    "XML": b"<rows>\n<row n='1'/>\n</rows>\n",
    "Excel 2003": b'<?xml version="1.0"?><W xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
}


@pytest.mark.parametrize("called", REFUSED)
@pytest.mark.parametrize("name", ["a.xls", "a.csv"])
def test_it_is_refused_by_name_and_the_hint_works(write, called, name):
    path = write(name, REFUSED[called])
    with pytest.raises(InputError, match=f"{called}.*`format='lines'`"):
        tables_of(path)
    assert tables_of(path, format="lines")


@pytest.mark.parametrize(
    "line",
    [
        b"\x1b[31mfailed\x1b[0m\x07\x08",
        b"<ann> hello",
        b"<34>Oct host su",
        b"a\x01b\x02c\x03d",
        b"MZ",
        "привет мир".encode("cp1251"),
        "こんにちは".encode("iso2022_jp"),
    ],
)
def test_unusual_text_is_still_read(write, line):
    assert sum(map(len, tables_of(write("a.log", (line + b"\n") * 3)))) == 3

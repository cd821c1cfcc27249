import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microzone import limits
from microzone.errors import InputError
from microzone.formats import archive
from microzone.formats.tables import delimited
from microzone.formats.tables.reader import read_table

CLEAN = "site,lat,lon,f0_hz\n007,35.125,135.5,2.5\nB 2,35.25,135.625,0.75\n谷町,35.375,135.75,12\n"
SITES, F0 = ["007", "B 2", "谷町"], [2.5, 0.75, 12]
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def table_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "survey.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: CLEAN.replace("site", "観測点").encode(name) for name in ("cp932", "euc_jp")},
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "stated delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace("B 2", '"B 2"').replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "quoted decimal commas": "".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.splitlines()
    ),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "trailing commas in rows only": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "blank first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "title": "Survey of the site, spring 2024\n\n" + CLEAN,
    "title from a spreadsheet": "微動観測結果,,,\nDate,2024-05-01,,\nLatitude,35.2,,\n,,,\n" + CLEAN,
    "comments": "# site, lat: as measured\n# it's \"final\n" + CLEAN + "# end\n",
    "header in a comment": "# made by a logger\n# " + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "repeated header": CLEAN.replace("B 2", HEADER + "\nB 2"),
    "row of units": HEADER.replace("_hz", "") + "\n,deg,deg,(Hz)\n" + BODY,
    "heading over two columns": "Site,Position,,Peak frequency\n,Lat,Lon,Hz\n" + BODY,
    "details right above": "Event,Kobe\n" + CLEAN,
    "numbered by #": "#," + HEADER + ",note\n" + "".join(f"1,{line},T\n" for line in BODY.splitlines()),
    "aligned": CLEAN.replace("site", "Site code").replace(",", "   "),
    "markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in [HEADER, "---,---,---,---", *BODY.splitlines()]
    ),
    "rule": HEADER + "\n----,---,---,---\n" + BODY,
    "japanese": "観測点,緯度（度）,経度（度）,卓越振動数［Hz］\n" + BODY,
    "wordy": " STATION ,Latitude (°N),Longtitude,Peak Frequency(f0)\n" + BODY,
    "header on two lines": 'site,lat,lon,"f0\n(Hz)"\n' + BODY,
    "full width": CLEAN.translate(str.maketrans("0123456789.", "０１２３４５６７８９．")),
    "kept as text": CLEAN.replace("007", '"=""007"""'),
    "gzip": gzip.compress(CLEAN.encode("cp932")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a/survey.csv": CLEAN, "__MACOSX/a/._survey.csv": "junk", "readme.txt": "Hello"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_clean_result(table_of, form):
    found = table_of(FORMS[form]).find(["site", "lat", "lon", "f0_hz"])
    assert found.text("site").tolist() == SITES
    assert found.numbers("f0_hz").tolist() == F0
    assert found.numbers("lat").tolist() == [35.125, 35.25, 35.375]


def test_rows_are_numbered_as_an_editor_shows_them(table_of):
    table = table_of('Title\n\nsite,note,f0\nA,"two\nlines",1\n\n# aside\nB,,oops\n')
    assert table.frame.index.tolist() == [4, 8]
    assert table.find(["f0_hz"]).errors("f0_hz").to_dict() == {8: "f0 'oops' is not a number"}


def test_a_row_with_too_many_cells_gives_no_numbers(table_of):
    found = table_of("site,lat,f0\nA,35.1,2.5\nB,35,2,1.5\nC,35.3,0.5\n").find(["site", "f0_hz"])
    assert found.numbers("f0_hz").isna().tolist() == [False, True, False]
    assert "4 cells under 3 headers" in found.errors("f0_hz")[3]
    assert found.several("f0_hz")[3] == ()


def test_a_gap_in_a_table_of_spaces_is_not_closed_up(table_of):
    found = table_of("site lat f0 a0\nA 35.1 2.5 4\nB 35.2   5\nC 35.3 1.5 6\n").find(["f0_hz"])
    assert found.errors("f0_hz").index.tolist() == [3]


def test_short_and_commented_rows_are_named(table_of):
    table = table_of("site,f0,a0\n#1,1.5,3\nB,2.5\n#C,3.5,4\n")
    assert table.frame["site"].tolist() == ["#1", "B"]
    assert [notice.en.split(":")[0] for notice in table.notices] == ["survey.csv, row 3", "survey.csv, row 4"]


def test_a_quote_that_never_closes_swallows_no_other_row(table_of):
    table = table_of('site,note,f0\nA,"soft,1.5\nB,5" pipe,2.5\nC,"x",3.5\n')
    assert table.frame["site"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("text", "headers", "rows"),
    [
        ("0.5 1.2\n1.0 2.4\n2.0 1.1\n", ["column 1", "column 2"], 3),
        ("A1,35.1,135.2,0.4\nA2,35.2,135.3,0.5\n", [f"column {n}" for n in (1, 2, 3, 4)], 2),
        ("site,0.5,1,2\nA,1.1,2.2,1.3\n", ["site", "0.5", "1", "2"], 1),
        (",0.5,1,2\nA,1.1,2.2,1.3\nB,1,2,3\n", ["column 1", "0.5", "1", "2"], 2),
        ("Freq,101,102\n0.5,1.1,2.2\n1,1,2\n", ["Freq", "101", "102"], 2),
        ("f,101,102\n0.5,1.1,2.2\n1,1,2\n", ["f", "101", "102"], 2),
        ("T,101,102\n0.5,1.1,2.2\n1,1,2\n", ["T", "101", "102"], 2),
        ("foo,bar\nT,1\nN,2\n", ["foo", "bar"], 2),
        ("site,f0,f0,\nA,1,2,x\n", ["site", "f0", "f0 <2>", "column 4"], 1),
        ("site\nA 1\nB 2\n", ["site"], 2),
        ("site,file\nA,a.mseed\nB,b.mseed\n", ["site", "file"], 2),
    ],
)
def test_headers_of_wide_headless_and_odd_tables(table_of, text, headers, rows):
    table = table_of(text)
    assert (table.headers, len(table.frame)) == (headers, rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no table"),
        ("<html><table><tr><td>site", "web page"),
        ("# only\n# remarks\n", "holds no table"),
        ("site,f0\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "a picture"),
        (bytes(range(256)), "not a text table"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged"),
        (zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}), "2 tables"),
        (CLEAN.encode() + "谷町,1,2,3\n".encode("cp932"), "row 5.*not valid utf-8"),
    ],
    ids=range(9),
)
def test_refusals_name_the_file_and_the_cause(table_of, content, message):
    with pytest.raises(InputError, match=f"survey.csv.*{message}"):
        table_of(content)


def test_sheet_picks_a_file_of_an_archive(table_of):
    assert len(table_of(zipped(**{"a.csv": CLEAN, "b.csv": "site,f0\nA,1\n"}), sheet="b.csv").frame) == 1


def test_a_guessed_western_encoding_is_announced_and_can_be_set(table_of):
    data = "site,f0\nİzmir Çarşı,1\n".encode("cp1254")
    assert "encoding" in table_of(data).notices[0].en
    table = table_of(data, encoding="cp1254")
    assert (table.frame.iloc[0, 0], table.notices) == ("İzmir Çarşı", ())


def test_blocks_join_up_whatever_falls_on_their_edges(table_of, monkeypatch):
    rows = [f'谷{n},{n}.5,"a\r\nb"' if n % 50 == 0 else f"谷{n},{n}.5,x" for n in range(400)]
    data = "\r\n".join(["site,f0,note", *rows, ""]).encode()
    whole = table_of(data).frame
    monkeypatch.setattr(delimited, "_SAMPLE_CHARACTERS", 100)
    for size in (211, 256, 333):
        monkeypatch.setattr(archive, "_PIECE_BYTES", size)
        assert table_of(data, encoding="utf-8").frame.equals(whole)


@pytest.mark.parametrize(
    ("limit", "word"), [("MAX_ROWS", "rows"), ("MAX_TABLE_CELLS", "cells"), ("MAX_COLUMNS", "columns")]
)
def test_limits(table_of, monkeypatch, limit, word):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=f"Too many {word}"):
        table_of(CLEAN)


NAMES = st.text("abcXYZ019 ,;\"'-_.()谷町東éß", min_size=1, max_size=8).map(lambda text: f"S{text}".strip())
VALUES = st.floats(0.001, 900).map(lambda value: round(value, 4))


@given(
    rows=st.lists(st.tuples(NAMES, VALUES, VALUES), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from(["", "Survey 2024\n", "# note; one, two\n\n"]),
)
def test_what_the_csv_module_writes_is_read_back(
    tmp_path_factory, rows, delimiter, mark, encoding, line_end, title
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerow(["site", "f0", "a0"])
    writer.writerows(
        [name, *(f"{value:.4f}".replace(".", mark) for value in values)] for name, *values in rows
    )
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_bytes((title + text.getvalue()).encode(encoding))
    found = read_table(path).find(["site", "f0_hz", "a0"])
    assert list(zip(found.text("site"), found.numbers("f0_hz"), found.numbers("a0"), strict=True)) == rows


def test_the_national_bulletin(shared):
    found = read_table(shared / "data/japan/intensities.csv.gz").find(["event", "site", "intensity"])
    assert np.isfinite(found.numbers("intensity")).sum() == 851_363
    assert found.text("site").nunique() <= 6_318
    assert found.text("site").index[-1] == 851_364


def test_statistics_under_the_data_are_no_sites(table_of):
    table = table_of(CLEAN + "\nMean,35.25,135.6,5.1\n最大値,35.4,135.8,12\n")
    assert table.frame["site"].tolist() == SITES
    assert "rows 6, 7" in table.notices[0].en


def test_an_accent_is_one_letter_as_macos_stores_it_too(table_of):
    assert table_of("site,f0\nLie\u0300ge,1\n").find(["site"]).text("site").tolist() == ["Li\xe8ge"]

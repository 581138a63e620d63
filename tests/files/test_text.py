"""Text as people save it gives exactly the numbers of the clean file, or a message that says why not."""

import bz2
import gzip
import lzma
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

TIME = [2459000.51, 2459000.52, 2459000.535, 2459000.54, 2459000.55, 2459000.56]
FLUX = [1.002, 0.9985, 1.001, 0.99, 1.0005, 1.003]
ERROR = [0.001, 0.0012, 0.001, 0.0011, 0.001, 0.002]


def rows(form="{},{},{}"):
    return "".join(form.format(*row, i=i) + "\n" for i, row in enumerate(zip(TIME, FLUX, ERROR, strict=True)))


def inserted(line, text=None):
    lines = (text or CLEAN).splitlines(keepends=True)
    return "".join([*lines[:3], line + "\n", *lines[3:]])


def assert_clean(curve, dropped=0):
    assert (curve.time.tolist(), curve.flux.tolist(), curve.error.tolist()) == (TIME, FLUX, ERROR)
    assert curve.dropped == dropped


CLEAN = "time,flux,flux_err\n" + rows()
SPACED = rows("{} {} {}")
SEMICOLONS = CLEAN.replace(",", ";")
EUROPEAN = SEMICOLONS.replace(".", ",")

SAME = {
    "clean": CLEAN,
    "no header": rows(),
    "no header, spaces": SPACED,
    "no header, more columns": rows("{} {} {} 1.3 530"),
    "no header, labels first": rows("frame{i} {} {} {}"),
    "pandas' numbered header": "0,1,2\n" + rows(),
    "pandas' index": ",time,flux,flux_err\n" + rows("{i},{},{},{}"),
    "R's row names": '"time" "flux" "err"\n' + rows('"{i}" {} {} {}'),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "cp1252": ("Observación de Muñoz, 8 µm\n" + CLEAN).encode("cp1252"),
    "cp1251": ("# Кривая блеска\n" + CLEAN).encode("cp1251"),
    "Shift JIS": ("time,flux,flux_err,備考\n" + rows("{},{},{},表")).encode("shift_jis"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "DOS end of file": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "runs of tabs": "time\t\tflux\terr\n" + rows("{}\t{}\t{}"),
    "tabs and spaces": "time flux err\n" + rows("{}\t{}  {}"),
    "no-break spaces": CLEAN.replace(",", "\u00a0"),
    "semicolons": SEMICOLONS,
    "bars": CLEAN.replace(",", " | "),
    "Markdown": "| time | flux | err |\n|---|---|---|\n" + rows("| {} | {} | {} |"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "Excel's sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.split("\n", 1)[1],
    "decimal commas, tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas, spaces": EUROPEAN.replace(";", " "),
    "decimal commas, quoted": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands points": EUROPEAN.replace("2459000", "2.459.000"),
    "thousands spaces": EUROPEAN.replace("2459000", "2\u202f459\u202f000"),
    "thousands commas": SEMICOLONS.replace("2459000", "2,459,000"),
    "Fortran": "time flux err\n" + rows("{:.12E} {:.6E} {:.6E}").replace("E", "D"),
    "Fortran, decimal commas": rows("{:.12e};{:.6e};{:.6e}").replace("e", "d").replace(".", ","),
    "typographic minus": CLEAN.replace("0.002", "2e−3"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "whole rows quoted": re.sub(r".+", r'"\g<0>"', CLEAN),
    "zeros after a crash": CLEAN + "\0" * 300,
    "a cell that starts with #": "time\tflux\terr\tframe\n" + rows("{}\t{}\t{}\t# {i}"),
    "a row commented out": inserted("%x 2459000.5 1.5 0.001", "frame time flux err\n" + rows("x {} {} {}")),
    "spaces after commas": CLEAN.replace(",", ", "),
    "closing delimiter": CLEAN.replace("\n", ",\n"),
    "closing delimiter in rows": "time,flux,flux_err\n" + rows("{},{},{},"),
    "empty rows": "\n\n" + inserted(" \n\n,,") + ",,\n\n",
    "capitals": CLEAN.upper(),
    "other order": "flux_err,flux,time\n" + rows("{2},{1},{0}"),
    "other order, commented": "# flux_err flux time\n" + rows("{2} {1} {0}"),
    "other order, commas in the comment": "# err, flux, time\n" + rows("{2} {1} {0}"),
    "other order, labelled": "# Columns: err flux time\n# made by me\n" + rows("{2} {1} {0}"),
    "other order, legend": "# Column 1: error\n# Column 2: flux\n# Column 3: BJD\n" + rows("{2} {1} {0}"),
    "words": "Time (BJD),Relative Flux,Relative Flux Error\n" + rows(),
    "words, aligned": "Flux error   Rel. flux   Time (BJD)\n" + rows("{2}   {1}   {0}"),
    "words, single spaces": "Time Flux Flux Error\n" + SPACED,
    "title": "WASP-43 b, night 2\n\n" + CLEAN,
    "title padded by a spreadsheet": "Flux against time,,\n,,\n" + CLEAN,
    "details": "Exported,2024-03-01\nRows,6\nAperture,5,7\n" + CLEAN,
    "title and no header": "Photometry of WASP-43 from La Silla\n" + SPACED,
    "sentence as a comment": "# flux versus time\n" + SPACED,
    "comment of three words": "# reduced last night\n" + SPACED,
    "units": "time,flux,flux_err\nd,-,-\n" + rows(),
    "units of one": "time,flux,flux_err\nd,1,1\n" + rows(),
    "group names": "When,Brightness,\n" + CLEAN,
    "rule": "time flux err\n---- ---- ---\n" + SPACED,
    "comments between rows": inserted("# clouds, flux is low at this time\n% flip"),
    "remarks after rows": "time flux err\n" + rows("{} {} {} # frame {i}"),
    "repeated header": inserted("time,flux,flux_err"),
    "optional remarks": "time,flux,flux_err,remark\n" + rows().replace("0.002", "0.002,dawn"),
    "remarks with spaces": "time flux err note\n"
    + rows("{} {} {} ok").replace("0.002 ok", "0.002 thin cloud"),
    "names with spaces": "star       time   flux   err\n" + rows("HD 209458  {}  {}  {}"),
    "line break in a cell": "note,time,flux,flux_err\n"
    + rows("ok,{},{},{}").replace("ok,2459000.54", '"a\nb",2459000.54'),
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_the_clean_file(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize("header", ["time,flux,flux_err\n", ""])
@pytest.mark.parametrize(
    "row",
    [
        *(
            f"2459000.5,{cell},0.001"
            for cell in ("nan", "", "inf", "N/A", "#DIV/0!", "--", "****", "~1", "-999")
        ),
        "#N/A,1.0,0.001",
        ",1.0,0.001",
        "2459000.5,1.0,0",
        "2459000.5,1.0,-0.001",
        "2459000.5,1.0",
        '2459000.5,"1.0,0.001',
        '2459000.5,1",0.001',
        "2459000.5,1,002,0.001",
        '2459000.5,"1,002",0.001',
    ],
)
def test_an_unusable_row_is_dropped_and_counted_wherever_it_is(read, header, row):
    for text in (header + row + "\n" + rows(), inserted(row, header + rows()), header + rows() + row):
        curve = read(text)
        assert_clean(curve, dropped=1)
        assert any("Dropped 1 row" in note for note in curve.notes)


def test_a_table_of_thousands_of_columns(read):
    more = ",1.234567890123456789012345678901234" * 4000
    assert_clean(read("time,flux,flux_err" + ",x" * 4000 + "\n" + rows("{},{},{}" + more)))


def test_ditto_marks_swallow_no_rows(read):
    assert_clean(read("time,flux,flux_err,note\n" + rows('{},{},{},"')))


def test_a_cell_that_is_no_number_is_named_with_its_line(read):
    assert "'about 1' on line 4" in " ".join(read(inserted("2459000.5,about 1,0.001")).notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,flux,flux_err\n", "no data rows"),
        ("# nothing\n\n", "no data rows"),
        (rows("{1}"), "needs columns of time and flux"),
        (rows("{}:{}:{}"), "--delimiter"),
        (EUROPEAN.replace(";", ","), "3 names but the rows have 6 cells.*--delimiter"),
        (rows().replace(".", ","), "not in order.*--time-column"),
        ("time;flux\n1;1,002\n2;1,004\n3;1,001\n", "'1,002'.*--decimal"),
        ("time;flux\n1;1.002\n2;1.004\n3;1.001\n", "'1.002'.*--decimal"),
        ("time\tflux\n1,5\t1.002\n2,5\t1.004\n", "'1.002'.*--decimal"),
        (CLEAN + "flux,time,flux_err\n" + rows("{1},{0},{2}"), "second table.*line 8.*--skip-lines 7"),
        (CLEAN + "# flux,time,flux_err\n" + rows("{1},{0},{2}"), "second table"),
        ("time flux err x\n" + rows("{} {} {} 1") + rows("{} {} 1")[:60], "cannot be split.*line 8"),
        ("time,flux\n" + rows("{},about {}"), "'about 1.002' on line 2"),
        ("time,flux\n01/03/2024 01:00,1.5\n01/03/2024 02:00,1.25\n", "'01/03/2024 01:00'.*--time-column"),
        ("time flux err x\nh ppm ppm\n" + rows("{} {} {} 1"), "units.*--time-unit"),
        ("time,flux\n1,nan\n2,nan\n", "no usable rows"),
        ("time,flux,err,a,b\n" + rows('{},{},{},5" lens,"x'), "quote that opens"),
        ("<!DOCTYPE html><title>404</title>", "web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "spreadsheet.*CSV"),
        (bytes(range(256)) * 9, "neither text nor"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cut short"),
        pytest.param("1 " * 2**20, "line of over", id="endless line"),
    ],
)
def test_refusal_is_one_line_with_the_file_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content)
    assert "curve.dat: " in str(caught.value) and "\n" not in str(caught.value)


def test_options_settle_what_is_refused(read):
    assert_clean(read(rows("{}:{}:{}"), delimiter=":"))
    assert_clean(read("time flux err more\n" + SPACED, skip_lines="1"))
    assert read("time;flux\n1;1,002\n2;1,004\n", decimal=",").flux.tolist() == [1.002, 1.004]
    assert read("time;flux\n1;1,002\n2;1,004\n", decimal=".").flux.tolist() == [1002, 1004]
    russian = ("время,поток,err\n" + rows()).encode("cp1251")
    assert_clean(read(russian, encoding="cp1251", time="Время", flux="поток"))


def test_a_first_row_of_zero_and_one_is_data(read):
    assert read("0 1\n0.5 1\n1 0.99\n").time.tolist() == [0, 0.5, 1]


def test_fortran_exponent_without_a_letter(read):
    assert read("time flux x\n1 1.5 1.5-101\n2 1.25 2.0D-99\n").extra["x"].tolist() == [1.5e-101, 2e-99]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (" ", "."), (";", ",")])
def test_rows_and_line_numbers_survive_the_seams_between_blocks(read, delimiter, mark):
    data = np.random.default_rng(1).uniform(0.5, 1, (80_000, 3))
    lines = [delimiter.join(map(repr, row)).replace(".", mark) for row in data.tolist()]
    lines.insert(79_000, delimiter.join(["1", "cloud", "1"]))
    curve = read("\r\n".join([delimiter.join(["time", "flux", "err"]), *lines]))
    np.testing.assert_array_equal(np.column_stack([curve.time, curve.flux, curve.error]), data)
    assert "'cloud' on line 79002" in " ".join(curve.notes)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    values=st.lists(
        st.tuples(*[st.floats(1e-3, 2e6)] * 3), min_size=1, max_size=8, unique_by=lambda row: row[0]
    ),
    dialect=st.sampled_from([",.", ";.", "\t.", " .", "|.", ";,", "\t,", " ,"]),
    number=st.sampled_from(["{:.17e}", "{:.17E}", "{:.20f}", '"{:+.17e}"']),
    order=st.permutations(range(3)),
    top=st.sampled_from(["", "# ", "#", "My 2 stars\n\n", "# 3 nights, 2 filters\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_mix_of_forms_gives_back_the_exact_values(read, values, dialect, number, order, top, encoding):
    table = [("Time", "FLUX", "flux_err")]
    table += [[number.format(value).replace(".", dialect[1]) for value in row] for row in values]
    curve = read((top + "\n".join(dialect[0].join(row[j] for j in order) for row in table)).encode(encoding))
    assert list(zip(curve.time, curve.flux, curve.error, strict=True)) == values

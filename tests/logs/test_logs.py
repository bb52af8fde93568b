"""Tables as loggers, spreadsheets, pandas and R save them."""

import gzip
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import Case, CaseError, Grid, Motion, Series
from nn4pdes._base.text import decoded
from nn4pdes._logs import columns

PLAIN = "time,roll\n0,1.5\n0.25,-2\n1,0.003\n"
LOGS = {
    "plain": PLAIN.encode(),
    "bare": b"0,1.5\n.25,-2.\n1,3e-3",
    "marked": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "german": "sep=;\nZeit;Winkel [°];\n0;1,5;\n0,25;-2;\n1;3,0E-03;\n;;\n".encode("cp1252"),
    "quoted": b'"time","roll"\r"0","1,5"\r"0,25","-2"\r"1","0,003"\r',
    "titled": b"Run 7, 5 May\nRate,100\n\ntime,roll\ns,deg\n0,1.5\n0.25,-2\n\n1,0.003\n",
    "titled alone": b"Rate;100\n0;1,5\n0,25;-2\n1;0,003\n",
    "aligned": "# time roll\n  0    1,5\n  0,25  \u22122\n  1  0,003\n".encode(),
    "spaced": b"time, roll\n0, 1.5\n0.25, -2\n1, 0.003\n",
    "gzipped": gzip.compress(PLAIN.encode(), mtime=0),
    "count": b"3\n0 1.5\n0.25 -2\n1 0.003\n",
    "count and width": b"3 2\n0 1.5\n0.25 -2\n1 0.003\n",
    "count in words": b"3 points\n0 1.5\n0.25 -2\n1 0.003\n",
    "column B": b",,\n,0,1.5\n,0.25,-2\n,1,0.003\n",
    "ragged tabs": b"0\t\t1.5\n0.25\t-2\n1\t\t0.003\n",
    "fortran": b" 0.0D+00 1.5D+00\n 2.5D-01 -2.0D+00\n 1.0D+00 3.0D-03\n",
    "pandas, no names": b",0,1\n0,0.0,1.5\n1,0.25,-2.0\n2,1.0,0.003\n",
    "pandas, no names or index": b"0,1\n0.0,1.5\n0.25,-2.0\n1.0,0.003\n",
    "pandas, times as index": b",0\n0.0,1.5\n0.25,-2.0\n1.0,0.003\n",
    "R, no names": b'"","V1","V2"\n"1",0,1.5\n"2",0.25,-2\n"3",1,0.003\n',
}


@pytest.mark.parametrize("name", LOGS)
def test_logs_as_they_are_saved(name, tmp_path):
    (path := tmp_path / "log.csv").write_bytes(LOGS[name])
    assert Series.from_csv(path) == Series([0, 0.25, 1], [1.5, -2, 0.003])


def test_columns_of_a_log(tmp_path):
    (path := tmp_path / "log.csv").write_text("n,t,X,Y,state\n1,0,1,2,ok\n2,1,3,4,ok\n")
    assert Series.from_csv(path, ["x", 3], "t", 2) == Series([0, 1], [(2, 4), (6, 8)])
    assert Series.from_csv(path) == Series([0, 1], [(1, 2), (3, 4)])
    with pytest.raises(CaseError, match="4 columns of values: pick"):
        read("t,a,b,c,d\n0,1,2,3,4\n1,2,3,4,5\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x\n0,1\n1,oops\n2,3\n", "line 3, column 2: 'oops' is not a number"),
        ("t,x\n0,n/a\n1,2\n2,3\n", "line 2, column 2"),
        ("t,x\nzero,1\n1,2\n2,3\n", "line 2, column 1"),
        ("title\n\nt;x\n0;1\n1;\n2;3\n", "line 5, column 2: a value is missing"),
        ("t,x\n#DIV/0!,1\n1,2\n2,3\n", "line 2, column 1"),
        ("t,x\n0,1\n#N/A,2\n2,3\n", "line 3, column 1"),
        ("0,1\n1,nan\n2,3\n", "line 2"),
        ("0,1\n1,1e999\n", "line 2"),
        ("0,1\n1,2\n1,3\n", "line 3: the time, 1, does not rise"),
        ("0,1\n1,2,5\n2,3\n", "line 2 has 3 values"),
        ("0;1.5\n1;1,234\n", "line 2, column 2: '1,234' has a decimal comma"),
        ("0;1.5\n1;1,23\n", "line 2 has a decimal comma"),
        ("", "no rows"),
    ],
)
def test_a_bad_log_names_its_line(text, message, tmp_path):
    (path := tmp_path / "log.csv").write_text(text)
    with pytest.raises(CaseError, match=message):
        Series.from_csv(path)


@given(st.text('01.,;\t \n"#e-x', max_size=60))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_text(text)
    try:
        assert len(Series.from_csv(path).times) >= 2
    except CaseError as error:
        assert str(error)


def test_a_case_file_reads_a_log(tmp_path):
    (tmp_path / "roll.csv").write_text(PLAIN)
    text = "[grid]\nshape = [4, 4]\nsize = [1, 1]\n"
    text += '[frame.rotation.series]\npath = "roll.csv"\nscale = 2\n'
    (tmp_path / "case.toml").write_text(text)
    assert Case.from_toml(tmp_path / "case.toml").frame.rotation.values == (3, -4, 0.006)


def read(text, *picked, **options):
    Path("log.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Series.from_csv("log.csv", *picked, **options)


ROLL = Series([0, 0.25, 1], [1.5, -2, 0.003])
TOA5 = """"TOA5","Flume","CR1000","1234","CR1000.Std.32","CPU:roll.CR1","5678","Fast"
"TIMESTAMP","RECORD","roll"
"TS","RN","deg"
"","","Smp"
"2024-05-31 23:59:59.5",17,1.5
"2024-05-31 23:59:59.75",18,-2
"2024-06-01 00:00:00.5",19,0.003
"""
LVM = """LabVIEW Measurement|
Writer_Version|2
Separator|Tab
Decimal_Separator|.
X_Columns|{}
Date|2024/05/01
Time|12:00:00.5
***End_of_Header***|
|
Channels|1|
Samples|3|
Date|2024/05/01|
Time|12:00:00.5|
X_Dimension|Time|
X0|0.0000000000000000E+0|
Delta_X|0.250000|
***End_of_Header***||
X_Value|roll|Comment
{}|1.500000|started
{}|-2.000000
{}|0.003000
""".replace("|", "\t")
HEADED = {
    "pandas": ",time,roll\n0,0.0,1.5\n1,0.25,-2.0\n2,1.0,0.003\n",
    "pandas, filtered": ",t,roll\n4,0.0,1.5\n9,0.25,-2.0\n7,1.0,0.003\n",
    "pandas, twice": ",Unnamed: 0,t,roll\n0,0,0.0,1.5\n1,1,0.25,-2.0\n2,2,1.0,0.003\n",
    "pandas, printed": "   time   roll\n0  0.00  1.500\n1  0.25 -2.000\n2  1.00  0.003\n",
    "pandas, durations": "t,roll\n0 days 00:00:00,1.5\n0 days 00:00:00.25,-2\n0 days 00:00:01,.003",
    "write.csv": '"","when","roll"\n"1",0,1.5\n"2",0.25,-2\n"3",1,0.003\n',
    "write.csv2": '"";"time";"roll"\n"1";0;1,5\n"2";0,25;-2\n"3";1;0,003\n',
    "write.table": '"time" "roll"\n"1" 0 1.5\n"2" 0.25 -2\n"3" 1 0.003\n',
    "row names": '"","time","roll"\n"a",0,1.5\n"b",0.25,-2\n"c",1,0.003\n',
    "numbered": "#,time,roll\n1,0,1.5\n2,0.25,-2\n3,1,0.003\n",
    "savetxt": "# time roll\n0,1.5\n0.25,-2\n1,0.003\n",
    "column B": "Run 7,,\n,,\n,time,roll\n,0,1.5\n,0.25,-2\n,1,0.003\n,,\nMean,,-0.17\n",
    "footer": PLAIN + "\nMean,-0.17\nEnd of data\n(3 rows)\n",
    "count": "3\n" + PLAIN,
    "repeated": "time,roll\n0,1.5\ntime,roll\n0.25,-2\n1,0.003\n",
    "spaces over tabs": "time (s) roll\n0\t1.5\n0.25\t-2\n1\t0.003\n",
    "words over tabs": "Elapsed time   roll\n0\t1.5\n0.25\t-2\n1\t0.003\n",
    "time last": "roll,time\n1.5,0\n-2,0.25\n0.003,1\n",
    "remarks": "time,roll,state\n0,1.5,ok\n0.25,-2,\n1,0.003,ok\n",
    "MATLAB": "Time,roll\n31-May-2024 23:59:59.5,1.5\n31-May-2024 23:59:59.75,-2\n"
    "01-Jun-2024 00:00:00.5,0.003\n",
    "wrapped": '"Time\n(s)",roll\n0,1.5\n0.25,-2\n1,0.003\n',
    "TOA5": TOA5,
    "LabVIEW": LVM.format("One", "0.000000", "0.250000", "1.000000"),
    "LabVIEW, commas": LVM.format("One", "0.000000", "0.250000", "1.000000").replace(".", ","),
    "date, time": "Date;Time;roll\n31.05.2024;23:59:59,5;1,5\n31.05.2024;23:59:59,75;-2\n"
    "01.06.2024;00:00:00,5;0,003\n",
    "month first": "when\troll\n5/1/2024 11:59:59.5 PM\t1.5\n5/1/2024 11:59:59.75 PM\t-2\n"
    "5/2/2024 12:00:00.5 AM\t0.003\n",
    "time of day": "time roll\n23:59:59.5 1.5\n23:59:59.75 -2\n00:00:00.5 0.003\n",
    "summer time": "time,roll\n2024-03-31T01:59:59.5+01:00,1.5\n2024-03-31T00:59:59.75Z,-2\n"
    "2024-03-31T03:00:00.5+02:00,0.003\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", HEADED)
def test_a_column_is_found_by_default_and_by_name(name):
    assert read(HEADED[name]) == read(HEADED[name], "roll") == ROLL


@pytest.mark.parametrize("mark", ".,")
def test_labview_with_no_column_of_times(mark):
    found = read(LVM.format("No", "", "", "").replace(".", mark))
    assert found == Series([0, 0.25, 0.5], ROLL.values)


@given(st.integers(0, 999), st.sampled_from(",;\t "), st.booleans(), st.integers(1, 3))
def test_whatever_pandas_writes(seed, sep, index, width):
    rng = np.random.default_rng(seed)
    times, values = (
        np.cumsum(rng.random(6) + 0.01),
        rng.normal(size=(6, width)) * 10.0 ** (seed % 7),
    )
    frame = pandas.DataFrame(np.c_[times, values], columns=["t", *"abc"[:width]])
    text = frame.to_csv(sep=sep, index=index, decimal="," if sep == ";" else ".")
    assert read(text) == Series(times, values[:, 0] if width == 1 else values)
    assert read(text, "a", "t") == Series(times, values[:, 0])


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ('0,950\n0.5,"1,250"\n', {}, (950, 1250)),
        ('0,"1,250"\n1,"1,250,000"\n', {}, (1250, 1250000)),
        ("0\t1,250\n1\t2,500.5\n", {}, (1250, 2500.5)),
        ("0;950\n0,5;1.250\n", {}, (950, 1250)),
        ("0;1 250,5\n1;2\xa0500\n", {}, (1250.5, 2500)),
        ("0;1'250.5\n1;2\n", {}, (1250.5, 2)),
        ("0;1,250\n1;2,500\n", {}, (1.25, 2.5)),
        ("0,950\n1,1.250\n", {}, (950, 1.25)),
        ('0,950\n1,"1,250"\n', {"decimal": "."}, (950, 1250)),
        ('0,950\n1,"1,250"\n', {"decimal": ","}, (950, 1.25)),
    ],
)
def test_thousands(text, options, values):
    assert read(text, **options).values == values


@pytest.mark.parametrize(
    ("text", "picked", "message"),
    [
        ('t,p\n0,950\n1,"1,250"\n', None, "line 3, column 2: '1,250' .* give decimal"),
        ("t\tp\n0\t1,250\n1\t2,500\n", None, "thousands"),
        ("t;p\n0;950\n1;1.250\n", None, "thousands"),
        ("t,p\n0,950\n1,1,250\n2,900\n", "p", "line 3 has 3 values"),
        ("t,p\n0,1,950\n1,1,250\n", None, "2 headings, over rows of 3"),
        ("t a b\n0 1 2\n1 3\n2 4 5\n", "a", "line 3 has 2 values"),
        (",roll\n0,1.5\n1,2.5\n", None, "give time=0"),
        (",x,y\n0,1.5,1\n5,2.5,1\n10,3,1\n", None, "may be column 0 or 1"),
        ("roll,time\n0,1\n1,2\n", None, "may be column 0 or 1"),
        (HEADED["pandas"], 1, "is its time"),
        ("t,x,y,z\n0,1,,2\n1,3,,4\n", None, "line 2, column 3: a value is missing"),
        ("t,a,a\n0,1,2\n1,3,4\n", "a", "by its number"),
        ("0,1\n0.5,2.0\n1.0,3.5\n", None, "line 1 may be a row"),
        ("4\n0 1\n1 2\n2 3\n", None, "4 is a count"),
        ("t,x\n0,1\n1,2\n2\n", None, "line 4, column 2: a value is missing"),
        ("t,x\n0,1\n1,2\n,3\n", None, "line 4, column 1"),
        ("t,x\n0,1\n1,2\n2x,3\n", None, "line 4, column 1"),
        ("t,x\n0,1\n1,2\nNA,3\n", None, "line 4, column 1"),
        ("t,x\n0,1\n1,2\nsecond run\n2,3\n", None, "line 4"),
        ("O.5x,1\n#N/A,1\n1,2\n2,3\n", None, "line 2, column 1"),
        (TOA5.replace("-2\n", '"NAN"\n'), None, "line 6, column 3"),
        ("t,x\n12:00,1\n12:01,2\n", None, "h:mm:ss"),
        ("Time (ms),x\n0,1\n5,2\n", None, "time_scale=0.001"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], None, "gzipped, and is damaged or cut off"),
    ],
)
def test_a_doubt_is_named(text, picked, message):
    with pytest.raises(CaseError, match=message):
        read(text, picked)


def test_a_last_row_with_a_word_for_its_time_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="line 5 has no time"):
        assert read(PLAIN + "two,4\n") == ROLL


def test_the_start_and_the_unit_of_time():
    epoch = "t,x\n1714564800.001,1\n1714564800.003,2\n"
    assert read(epoch, start="first").times == (0, 0.002)
    assert read(epoch, start=1714564800).times == (0.001, 0.003)
    assert read(TOA5, start="2024-05-31 23:59:00").times == (59.5, 59.75, 60.5)
    assert read("t,x\n00:05.0,1\n01:05.5,2\n").times == (5, 65.5)
    assert read("t [ms],x\n10,1\n30,2\n", start=10, time_scale=0.001).times == (0, 0.02)


def test_one_column_drives_a_motion_along_an_axis():
    read(TOA5)
    Path("case.toml").write_text(
        "[grid]\nshape = [4, 4]\nsize = [1, 1]\n[frame.translation.series]\n"
        'path = "log.csv"\nscale = [2, 0]\nkind = "linear"\nstart = 2024-05-31 23:59:59\n'
    )
    exact = Series([0.5, 0.75, 1.5], [(3, 0), (-4, 0), (0.006, 0)], "linear")
    assert Case.from_toml("case.toml").frame.translation == exact
    assert read("0,1,2\n1,3,4\n", scale=(1, -1)).values == ((1, -2), (3, -4))
    with pytest.raises(CaseError, match="3 numbers, for 2 columns"):
        read("0,1,2\n1,3,4\n", scale=(1, 0, 0))


def test_the_limit_holds_for_what_is_unpacked(monkeypatch):
    monkeypatch.setattr(columns, "MOST_BYTES", 1 << 20)
    with pytest.raises(CaseError, match="limit of 1 MiB"):
        read(gzip.compress(PLAIN.encode() + b"\n" * (1 << 20)))


WORDS = ["t", "Höhe", "°", "µm", "[°C]", "m³/s", "±", "débit", "ÄÖÜ", "½", "“a”", "€"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@given(st.lists(st.sampled_from(WORDS), min_size=2, max_size=3), st.sampled_from(",;\t "))
def test_a_tiny_file_is_decoded(encoding, names, delimiter):
    text = "\n".join(map(delimiter.join, (names, "01", "12")))
    assert decoded(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("heading", "first", "seconds"),
    [
        ("Date", 45292, 86400),
        ("Date", 30000, 86400),
        ("time", 45292.5, 86400),
        ("t", 739252, 86400),
        ("time (days)", 0, 86400),
        ("Hour", 0, 3600),
        ("timeMs", 0, 0.001),
        ("millis", 0, 0.001),
        ("timestamp", 1700000000000, 0.001),
    ],
)
def test_times_in_another_unit_are_not_taken_for_seconds(heading, first, seconds):
    text = f"{heading},x\n{first},1\n{first + 2},2\n"
    with pytest.raises(CaseError, match=rf"give time_scale={seconds}\b"):
        read(text, start="first")
    assert read(text, start="first", time_scale=seconds).times == (0, 2 * seconds)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,x\n20240131,1\n20240201,2\n", "seems to be a date"),
        ("Date,Time,x\n45292,0.5,1\n45292,0.75,2\n", "seems to be a date"),
        ("date,x\n01/01/2024,1\n02/01/2024,2\n", "its day or its month first"),
    ],
)
def test_dates_in_doubt_are_refused(text, cause):
    with pytest.raises(CaseError, match=cause):
        read(text, "x")


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Time of day (s),x\n45292,1\n45293,3\n45294,2\n", (45292, 45293, 45294)),
        ("x,Date\n1,2024-01-31\n3,2024-02-01\n2,2024-02-02\n", (0, 86400, 172800)),
    ],
)
def test_a_clear_time_is_read(text, times):
    assert read(text) == Series(times, (1, 3, 2))


@pytest.mark.parametrize("text", ["t,x\n0.5,2\n1,3\n1.5,4\n", ",0,2\n,1,3\n,1.5,4\n"])
def test_a_first_value_is_not_taken_for_the_count_of_rows(text):
    assert read(text).values == (2, 3, 4)


def test_a_direction_needs_one_column():
    text = "time,BattV,Stroke\n0,12.6,0\n1,12.5,20\n"
    with pytest.raises(CaseError, match="pick one as `columns`"):
        read(text, scale=(0.001, 0))
    assert read(text, columns="Stroke", scale=(0.001, 0)).values == ((0, 0), (0.02, 0))


def test_a_second_time_is_no_value():
    assert read("timestamp,elapsed_s,q\n12:00:00,0,3\n12:00:01,1,5\n").values == (3, 5)


@pytest.mark.parametrize("heading", ["volume", "flow [l/s]"])
def test_a_column_that_only_rises_is_not_the_time(heading):
    text = f",{heading},q\n0,1.0,0\n1,1.05,2\n2,1.1,1\n"
    with pytest.raises(CaseError, match="give one as time"):
        read(text, columns="q")
    assert read(text, columns="q", time=0).times == (0, 1, 2)


@pytest.mark.parametrize(
    ("heading", "advice"),
    [
        ("Millisekunden", "time_scale=0.001"),
        ("tiempo (milisegundos)", "time_scale=0.001"),
        ("Minuten", "time_scale=60"),
        ("Zeit [Std]", "time_scale=3600"),
        ("time (ticks)", "as time_scale"),
    ],
)
def test_units_in_other_words(heading, advice):
    with pytest.raises(CaseError, match=advice):
        read(f"{heading},q\n0,0\n50,1\n")
    assert read("Zeit [Sekunden],q\n0,0\n50,1\n").times == (0, 50)


def test_a_start_is_in_the_zone_of_its_table():
    text = "time,q\n2024-05-01T12:00:01+02:00,0\n2024-05-01T12:00:02+02:00,1\n"
    for start in ("2024-05-01 12:00:00", "2024-05-01 10:00:00Z"):
        assert read(text, start=start).times == (1, 2)
    with pytest.raises(CaseError, match="have none"):
        read(text.replace("+02:00", ""), start="2024-05-01 10:00:00Z")
    with pytest.raises(CaseError, match="several zones"):
        read(text.replace("+02:00", "+03:00", 1), start="2024-05-01 12:00:00")


def test_one_column_as_a_motion_names_the_scale():
    with pytest.raises(CaseError, match=r"scale=\(1, 0\)"):
        Case(Grid((4, 4), (1, 1)), frame=Motion(read(PLAIN)))

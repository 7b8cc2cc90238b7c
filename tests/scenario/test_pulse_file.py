"""A measured pulse, in files as labs save them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario import pulse_file

MILLISECONDS = (0.4, 1.25, 2.0, 3.75, 7.0, 12.5)
VALUES = tuple(round(t**-1.5 * math.exp(-3 / t), 5) for t in MILLISECONDS)
SECONDS = (0.0004, 0.00125, 0.002, 0.00375, 0.007, 0.0125)
PULSE = (SECONDS, VALUES)


def rows(form="{t},{v}"):
    points = enumerate(zip(MILLISECONDS, SECONDS, VALUES, strict=True))
    return "".join(form.format(i=i, t=t, s=s, v=v) + "\n" for i, (t, s, v) in points)


def read(text, encoding="utf-8", **columns):
    Path("p.csv").write_text(text, encoding=encoding)
    return pulse_file.read_pulse("p.csv", **columns)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("between", [";", "\t", " | ", " ", "    ", " \t ", '","'])
def test_separators_decimal_marks_and_encodings(between, mark, encoding):
    quote = '"' * ('"' in between)
    body = rows(quote + between.join(["{t}", "{v}"]) + quote).replace(".", mark)
    header = quote + between.join(["time (ms)", "dye (µM)"]) + quote
    assert read(f"Run 3, at 20 °C\n\n{header}\n{body}", encoding) == PULSE


@pytest.mark.parametrize(
    "header",
    [
        *("time (ms),v", "t [ms],v", "t/ms,v", "t / ms,v", "time_ms,v", "Time in msec,v"),
        *("TIME(MS),v", "timeMs,v", "millis,v", "Zeit [ms],U [V]", "x (ms),y", "ms,V"),
        *("time,v\nms,V", "time,v\n[ms],[V]", "x,y\n(ms),(V)", "time,v\nms,", "t (ms),v\nms,V"),
        *("# time (ms),v", "% t/ms  v", "# time (ms) v", "time (ms),v\n# a remark, or two"),
        "Date,2024-05-01\nTime,12:30\nGain,10\n\ntime (ms),v\n-----,-----",
        "Channels,1,2\ntime (ms),1",
    ],
)
def test_headers(header):
    assert read(f"{header}\n{rows()}") == PULSE


@pytest.mark.parametrize(
    "above", ["", "time,v\n", "A 5 ms spray\n", "# run 3\n", "elapsed_time,v\n"]
)
def test_times_without_a_unit_are_seconds(above):
    assert read(above + rows("{s},{v}")) == PULSE


@pytest.mark.parametrize(
    "text",
    [
        ",time (ms),v\n" + rows("{i},{t},{v}"),
        "#,time (ms),v\n" + rows("{i},{t},{v}"),
        '"t_ms" "v"\n' + rows('"{i}" {t} {v}'),
        rows("{i} {s} {v}"),
        "v,t (ms),\n" + rows("{v},{t},"),
        "clock,t (ms),v,note\n" + rows("12:00:0{i},{t},{v},ok"),
        "t (ms),v,note\n" + rows().replace("\n", ",refilled\n", 1),
        "t (ms),v\n" + rows() + "\n# again\nt (ms),v\n" + rows(),
    ],
)
def test_columns_and_lines_that_are_plainly_no_part_of_the_pulse(text):
    assert read(text) == PULSE


def test_what_numpy_and_pandas_write():
    np.savetxt("a.txt", np.transpose([MILLISECONDS, VALUES]), header="t [ms] signal")
    pd.DataFrame(np.transpose(PULSE)).to_csv("b.csv")
    assert pulse_file.read_pulse("a.txt") == pulse_file.read_pulse("b.csv") == PULSE


WIDE = "T (°C),Time (ms),left (V),right (V)\n" + rows("21.5,{t},0.1,{v}")


@pytest.mark.parametrize(
    "columns",
    [{"value": "right"}, {"time": "time", "value": "Right (V)"}, {"time": 2, "value": "4"}],
)
def test_naming_the_columns(columns):
    assert read(WIDE, **columns) == PULSE


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, r"name them, like time = .* 4 \('right \(V\)'\)"),
        ({"value": "middle"}, "value = 'middle' names no one column"),
        ({"value": 0}, "value = 0 names no one column"),
        ({"time": True}, "time = True names no one column"),
        ({"time": 2, "value": "time"}, "the same column"),
        ({"time": 1, "value": 4}, "not a unit of time"),
    ],
)
def test_naming_them_wrongly(columns, message):
    with pytest.raises(netsim.InputError, match=message):
        read(WIDE, **columns)


@given(st.lists(st.tuples(st.integers(-5, 20), st.integers(-999, 999)), min_size=2, max_size=30))
def test_times_are_sorted_and_repeats_averaged(points):
    points = [*points, (21, 0)]
    times, values = read("t/min;v\n" + "".join(f"{t};{v}\n" for t, v in points))
    expected = pd.DataFrame(points).groupby(0)[1].mean()
    assert times == tuple(60.0 * expected.index)
    assert values == pytest.approx(tuple(expected))


@pytest.mark.parametrize("line", [2, 4, 7])
@pytest.mark.parametrize(
    "row",
    ["1.5,", ",0.2", "1.5", "1.5,n/a", "1.5,inf", "1.5,about 3", "#N/A,0.2", "1,5,0,2", "x,y"],
)
def test_a_gap_or_text_is_refused_with_its_line(row, line):
    lines = ["time (ms),v", *rows().split()]
    lines[line - 1] = row
    with pytest.raises(netsim.InputError, match=rf"line {line}\b"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time (ticks),v\n" + rows(), "'ticks' is not a unit of time"),
        ("time_frames,v\n" + rows(), "'frames' is not a unit of time"),
        ("time,v\nm,V\n" + rows(), "line 2: 'm' is not a unit of time"),
        ("time (s),v\nms,V\n" + rows(), "in s and in ms"),
        ("# x unit: ms\n" + rows(), "line 1 mentions 'ms'"),
        ("time (ms) of the run and signal\n" + rows("{t} {v}"), "line 1 mentions 'ms'"),
        ("sample,v\n" + rows("{i},{v}"), "counts rows"),
        ("time,a,b\n" + rows("12:00:0{i},{t},{v}"), "not plain which|line 2"),
        (rows("{i},{v},{v}"), "not plain which"),
        ("t,v\n" + rows().replace(".", ","), "line 2 has 4 cells for 2 columns"),
        ("t a v\n0 1 2\n1 2\n2 3 4\n", "line 3 has 2 cells for 3 columns"),
        ("0.0,oops\n" + rows(), "line 1: the value 'oops'"),
        ("t;v\n1,250;3\n2,500;4\n", "line 2: the time 1,250 could have thousands"),
        ("t;v\n0.5;3\n1,5;4\n", "both marks"),
        ("0,12\n0,35\n0,71\n1,25\n0,52\n", "one column with decimal commas"),
        ('t,v\n0,1\n1,2\n2,"3\n', "line 4 opens a quote"),
        ("t,v\n1,2\n1,3\n", "only one time"),
        ("t,v\n", "no two columns"),
        ("", "no two columns"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(netsim.InputError, match=message):
        read(text)


def test_limits(monkeypatch):
    monkeypatch.setattr(pulse_file, "ROWS", 6)
    assert read("t/ms,v\n" + rows()) == PULSE
    with pytest.raises(netsim.InputError, match="line 8 is past the limit of 6 rows"):
        read("t/ms,v\n" + rows() + "20,0\n")
    monkeypatch.setattr(pulse_file, "FILE_BYTES", 20)
    with pytest.raises(netsim.InputError, match="larger than the limit"):
        read(rows())


@given(st.lists(st.sampled_from([*'012,,;. \t\n\n"#-t', "(ms)", "1,2\n", "0.5 3\n"]), max_size=25))
def test_any_text_is_read_or_refused(parts):
    try:
        times, values = read("".join(parts))
    except netsim.InputError:
        return
    assert len(times) == len(values) > 1
    assert (np.diff(times) > 0).all()

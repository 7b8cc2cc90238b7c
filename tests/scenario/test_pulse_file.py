"""A measured pulse, in files as labs save them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import no_advice
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario.responses import pulse_file

MILLISECONDS = (0.4, 1.25, 2.0, 3.75, 7.0, 12.5)
VALUES = tuple(round(t**-1.5 * math.exp(-3 / t), 5) for t in MILLISECONDS)
SECONDS = (0.0004, 0.00125, 0.002, 0.00375, 0.007, 0.0125)
PULSE = (SECONDS, VALUES)


def rows(form="{t},{v}"):
    points = enumerate(zip(MILLISECONDS, SECONDS, VALUES, strict=True))
    return "".join(form.format(i=i, t=t, s=s, v=v) + "\n" for i, (t, s, v) in points)


def read(text, encoding="utf-8", **columns):
    Path("p.csv").write_text(text, encoding=encoding)
    return pulse_file.read_pulse("p.csv", **columns).pulse


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("between", [";", "\t", " | ", " ", "    ", " \t ", '","'])
def test_any_separator_decimal_mark_and_encoding_is_read(between, mark, encoding):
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
def test_the_unit_of_time_is_found_in_any_style_of_header(header):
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
    ],
)
def test_columns_and_lines_that_are_no_part_of_the_pulse_are_left_out(text):
    assert read(text) == PULSE


def test_files_from_numpy_and_pandas_are_read():
    np.savetxt("a.txt", np.transpose([MILLISECONDS, VALUES]), header="t [ms] signal")
    pd.DataFrame(np.transpose(PULSE)).to_csv("b.csv")
    assert pulse_file.read_pulse("a.txt").pulse == pulse_file.read_pulse("b.csv").pulse == PULSE


WIDE = "T (°C),Time (ms),left (V),right (V)\n" + rows("21.5,{t},0.1,{v}")


@pytest.mark.parametrize(
    "columns",
    [{"value": "right"}, {"time": "time", "value": "Right (V)"}, {"time": 2, "value": "4"}],
)
def test_columns_may_be_chosen_by_name_or_number(columns):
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
def test_a_wrong_choice_of_columns_is_refused(columns, message):
    with pytest.raises(netsim.InputError, match=message):
        read(WIDE, **columns)


@no_advice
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
    ["1.5,", ",0.2", "1.5", "1.5,n/a", "1.5,inf", "1.5,about 3", "#N/A,0.2", "1,5,0,2", "NaN,1"],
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
        ("Run 3\nx ms y\n" + rows("{t} {v}"), "line 2 mentions 'ms'"),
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
        ("t,v\nx,y\n" + rows(), "line 2: 'x' is not a unit of time"),
        ("t,v\n" + rows() + "END\n" + rows(), "line 8: the time 'END'"),
        ("EC (mS),pH\n" + rows(), "'mS' is not a unit of time"),
        ("a,b\n" + rows("{v},{v}"), r"column 1 \('a'\) rises and falls.* step = "),
        ("v\n" + rows("{v}"), "no two columns.* step = "),
        ("t,v\n1,2\n1,3\n", "only one time"),
        ("t,v\n", "no two columns"),
        ("", "no two columns"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(netsim.InputError, match=message):
        read(text)


PLAIN_ROWS = "0,0\n10,4\n20,2\n30,1\n40,0\n"
PLAIN = ((0, 10, 20, 30, 40), (0, 4, 2, 1, 0))
SIGNALS = ["EC (mS)", "Sensor pH", "counts/s", "pH", "CH1", "EC (mS/cm)", "EC uS", "ph", "T (°C)"]


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("time", ["time", "t", "x", "x (s)"])
def test_the_name_of_the_signal_has_no_bearing_on_the_time(time, signal):
    text = f"{time},{signal}\n{PLAIN_ROWS}"
    assert read(text) == read(text, time=time, value=signal) == PLAIN


@pytest.mark.parametrize("signal", [*SIGNALS, "lifetime (ns)", "response time (ms)"])
def test_a_column_called_time_is_the_time_wherever_it_stands(signal):
    assert read(f"{signal},time\n0,0\n4,10\n2,20\n1,30\n0,40\n") == PLAIN


SETTINGS = (
    "LabVIEW Measurement,\nWriter_Version,2\nDate,2020/01/01\nTime,12:00:00\n***End_of_Header***,\n"
    "\nChannels,1,\nSamples,5,\nX_Dimension,Time,\nX0,0.0,\nDelta_X,10,\n***End_of_Header***,,\n"
)


@pytest.mark.parametrize("footer", ["", "END\n", "\n*** end of run ***\nStop time:,12:01\n"])
@pytest.mark.parametrize("between", ",\t;")
@pytest.mark.parametrize(
    ("above", "time", "value"),
    [
        ("Start time:,2020-01-01 12:00:00,\ns,V\n", "s", "V"),
        ("Start time,Monday\ns,V\n", "s", "V"),
        ("Sample time (ms),10\ns,V\n", "s", "V"),
        ("Start time,12:00\nx,y\n", "x", "y"),
        ("x-axis,1\nsecond,Volt\n", "x-axis", "1"),
        ("Conductivity in mS\nGain,10\ntime,v\n", "time", "v"),
        (SETTINGS + "X_Value,Voltage,Comment\n", "X_Value", "Voltage"),
    ],
)
def test_an_instruments_settings_and_footer_are_left_out(above, time, value, between, footer):
    text = (above + PLAIN_ROWS + footer).replace(",", between)
    assert read(text) == read(text, time=time, value=value) == read(text, time=1, value=2) == PLAIN


@pytest.mark.parametrize(("time", "value"), [("x-axis", "1"), ("second", "1"), (1, 2), (None, 2)])
def test_a_channel_may_have_a_number_as_its_name(time, value):
    text = "x-axis,1,2\nsecond,Volt,Volt\n" + PLAIN_ROWS.replace("\n", ",7\n")
    assert read(text, time=time, value=value) == PLAIN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,v\n" + PLAIN_ROWS.replace("40", "4"), "line 6: the time 4 runs backwards"),
        (PLAIN_ROWS.replace("40", "4"), "line 5: the time 4 runs backwards"),
        ("time,v\n" + PLAIN_ROWS + "Max,4\n", "line 7 has numbers, but is left out"),
        ("x unit: ms\ntime,v\n" + PLAIN_ROWS, "line 1 mentions 'ms', but times are read in s"),
        ("a,b\n" + "0.1,1\n" * 5 + "0.2,1\n", "may not be the time"),
    ],
)
def test_a_suspicious_file_is_read_with_a_warning(text, message):
    with pytest.warns(netsim.ModelWarning, match=message):
        read(text)


def test_a_rate_that_only_decays_is_not_taken_for_the_time():
    assert read("x,counts/s\n0,4\n10,2\n20,1\n") == ((0, 10, 20), (4, 2, 1))


def test_a_number_among_the_settings_is_not_the_name_of_a_column():
    assert read("Gain,1\nv,time\n0,0\n4,10\n", value="1") == ((0, 10), (0, 4))


def test_joined_runs_are_averaged_with_a_warning():
    with pytest.warns(netsim.ModelWarning, match="line 11"):
        assert read("t (ms),v\n" + rows() + "\n# again\nt (ms),v\n" + rows()) == PULSE


def test_rows_may_come_newest_first():
    assert read("\n".join(["time,v", *PLAIN_ROWS.split()[::-1]])) == PLAIN


def test_a_noisy_voltage_is_not_taken_for_the_time():
    volts = np.random.default_rng(1).integers(0, 17, (400, 2)) / 10
    for columns in ({}, {"time": 1, "value": 2}):
        with pytest.raises(netsim.InputError, match="is not the time"):
            read("CH1,CH2\n" + "".join(f"{a},{b}\n" for a, b in volts), **columns)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (rows("{v}"), None),
        ("Run 3\nsensor (V)\n" + rows("{v}") + "END\n", "sensor"),
        ("a,b\n" + rows("{t},{v}"), "b"),
        ("sample,v\n" + rows("{i},{v}"), None),
        ("time,v\n" + rows("12:00:0{i},{v}"), None),
        ("time;v\n" + rows("12:00:0{i};{v}").replace(".", ","), "v"),
    ],
)
def test_a_step_spaces_the_rows_of_a_file_without_times(text, value):
    assert read(text, value=value, step=0.1) == ((0, 0.1, 0.2, 0.3, 0.4, 0.5), VALUES)


def test_a_step_does_not_hide_decimal_commas_or_a_missing_row():
    with pytest.raises(netsim.InputError, match="one column with decimal commas"):
        read("v\n0,12\n1,35\n2\n", step=1)
    with pytest.raises(netsim.InputError, match="line 2: the value 'NaN'"):
        read("v\nNaN\n4\n1\n0\n", step=1)
    with pytest.warns(netsim.ModelWarning, match="line 4 has no value"):
        read("v\n0\n4\n\n1\n0\n", step=1)


def test_a_file_past_the_limit_of_rows_or_bytes_is_refused(monkeypatch):
    monkeypatch.setattr(pulse_file, "ROWS", 6)
    assert read("t/ms,v\n" + rows()) == PULSE
    with pytest.raises(netsim.InputError, match="line 8 is past the limit of 6 rows"):
        read("t/ms,v\n" + rows() + "20,0\n")
    monkeypatch.setattr(pulse_file, "FILE_BYTES", 20)
    with pytest.raises(netsim.InputError, match="larger than the limit"):
        read(rows())


@no_advice
@given(st.lists(st.sampled_from([*'012,,;. \t\n\n"#-t', "(ms)", "1,2\n", "0.5 3\n"]), max_size=25))
def test_any_text_is_read_or_refused(parts):
    try:
        times, values = read("".join(parts))
    except netsim.InputError:
        return
    assert len(times) == len(values) > 1
    assert (np.diff(times) > 0).all()

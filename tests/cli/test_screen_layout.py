"""Tables on the terminal line up and stay whole, whatever text a user put into them."""

import io
from contextlib import redirect_stdout

import pytest

from netsim.cli import screen


def lines(columns, encoding="utf-8"):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as out:
        screen.table(columns)
    out.seek(0)
    return out.read().splitlines()


def test_wide_characters_combining_marks_and_markup_line_up_as_text():
    assert lines({"label": ["漢字", "e\u0301", "[bold]"], "BER": ["1e-3", "–", "2.5e-12"]}) == [
        "label       BER",
        "───────────────",
        "漢字       1e-3",
        "e\u0301             –",
        "[bold]  2.5e-12",
    ]


def test_control_characters_do_not_reach_the_terminal():
    shown = lines({"label": ["a\tb\nc", "\x1b[2J\x9b", "a\u2028b"], "n": ["1", "2", "3"]})
    assert shown[2:] == ["a b c  1", " [2J   2", "a b    3"]


def test_a_blank_cell_does_not_shift_the_cells_below_it():
    shown = lines({"label": ["", "b", ""], "n": ["1", "", "3"]})
    assert shown[2:] == ["       1", "b       ", "       3"]


@pytest.mark.parametrize("terminal", ["xterm", "dumb"])
def test_a_narrow_terminal_neither_cuts_nor_wraps_a_cell(monkeypatch, terminal):
    for name, value in {"TERM": terminal, "COLUMNS": "20", "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)
    label, interval = "word " * 40 + "end", "1.23e-04 to 5.67e-04"
    assert lines({"label": [label], "95% interval": [interval]})[2:] == [f"{label}  {interval}"]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_a_terminal_without_unicode_gets_an_ascii_rule(encoding):
    assert lines({"BER": ["0.5"]}, encoding) == ["BER", "---", "0.5"]

"""Tables on the terminal line up, whatever a user's text holds."""

import io
from contextlib import redirect_stdout

import pytest

from netsim.cli.layout import lines


def test_wide_and_combining_characters_take_the_room_that_they_show_in():
    table = {"label": ["漢字", "e\u0301", "[bold]"], "BER": ["1e-3", "–", "2.5e-12"]}
    assert list(lines(table, {"label"})) == [
        "label       BER",
        "───────────────",
        "漢字       1e-3",
        "e\u0301             –",
        "[bold]  2.5e-12",
    ]


def test_control_characters_do_not_reach_the_terminal():
    shown = list(lines({"label": ["a\tb\nc", "\x1b[2J\x9b"], "n": ["1", "2"]}, {"label"}))
    assert shown[2:] == ["a b c  1", " [2J   2"]


@pytest.mark.parametrize(("encoding", "rule"), [("cp1252", "---"), ("cp437", "───")])
def test_the_rule_is_one_that_the_terminal_has(encoding, rule):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)):
        assert list(lines({"BER": []}, ())) == ["BER", rule]

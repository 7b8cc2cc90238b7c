"""The error messages for a scenario file that does not parse."""

from pathlib import Path

import pytest

import netsim


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('```json\n{"bits": 1}\n```', "line 1.*remove the ``` lines"),
        ('// mine\n{"bits": 1}', "line 1.*no comments"),
        ('{\n"bits": 1,\n}', "remove the comma"),
        ("{\nbits: 1\n}", "line 2.*double quotes"),
        ("\n", "no scenario keys"),
    ],
)
def test_json_gets_a_remedy_for_json(text, message):
    Path("s.json").write_text(text)
    with pytest.raises(netsim.InputError, match=message):
        netsim.load("s.json")

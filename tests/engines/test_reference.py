"""Every reference case, on each engine that can run it."""

import pytest
from cases import CASES, deviation, named, no_advice, scenario

import netsim


@no_advice
@pytest.mark.parametrize(
    "name",
    named("exact", "line", "graph", "beyond", "absorbing", "streams", "sequence", "duct", "walls"),
)
def test_simulation_agrees(name):
    rows = netsim.simulate(scenario(name), trials=10_000).summary
    rows.index = (
        rows.stream + "/" + rows.destination if scenario(name).streams else rows.destination
    )
    assert set(rows.index) == set(CASES[name]["expected"])
    for destination, expected in CASES[name]["expected"].items():
        row = rows.loc[destination]
        assert deviation(row.ber, row.ber_se, expected["ber"], expected["se"]) < 4


@no_advice
@pytest.mark.parametrize("name", named("symbols"))
def test_bit_and_symbol_error_rates_agree(name):
    row = netsim.simulate(scenario(name), trials=10_000).summary.iloc[0]
    expected = CASES[name]["expected"]["D"]
    assert deviation(row.ber, row.ber_se, expected["ber"], expected["se"]) < 4
    ser_se = (row.ser_high - row.ser_low) / (2 * 1.96)
    assert deviation(row.ser, ser_se, expected["ser"], expected["ser_se"]) < 4


@pytest.mark.parametrize("name", named("exact"))
def test_exact_engine_agrees(name):
    ber = netsim.simulate(scenario(name), engine="exact").summary.ber.item()
    assert ber == pytest.approx(CASES[name]["expected"]["D"]["ber"], rel=1e-8)


@pytest.mark.parametrize("name", named("exact"))
def test_analytic_engine_agrees_on_one_link(name):
    row = netsim.simulate(scenario(name), engine="analytic").summary.iloc[0]
    assert deviation(row.ber, row.ber_se, CASES[name]["expected"]["D"]["ber"]) < 4

"""Quantities as papers print them, and as other libraries hold them."""

import subprocess
import sys
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pint
import pytest
from cases import LINK
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario.quantities.units import (
    DIFFUSIVITY,
    LENGTH,
    NUMBER,
    RATE,
    SPEED,
    TIME,
    count,
    quantity,
)


class Measured(np.ndarray):
    """An array with a unit, as in Astropy."""

    unit = "us"
    value = property(lambda self: self.item())


@pytest.mark.parametrize(
    ("dimension", "expected", "spellings"),
    [
        (DIFFUSIVITY, 1e-9, ["10^-9 m^2/s", "10⁻⁹ m²s⁻¹", "10**-9 m**2/s", "10^(-9) m^(2)/s"]),
        (DIFFUSIVITY, 1e-9, ["1e-9 m^2s^-1", "1e-9 m2s-1", "1e-9 m².s⁻¹", "1e-9 m²⋅s⁻¹"]),
        (DIFFUSIVITY, 1e-9, ["1e-9 [m^2/s]", "1e-9 (m2/s)", "10^3 square microns per second"]),
        (DIFFUSIVITY, 1e-9, ["1 um squared per ms", r"$10^{-5}\,\mathrm{cm}^{2}/\mathrm{s}$"]),
        (DIFFUSIVITY, 4.365e-10, ["4.365 × 10−10 m2 s−1", "4.365x10^–10", "4.365 10^-10 m2/s"]),
        (DIFFUSIVITY, 4.365e-10, [r"4.365 \times 10^{-10}", r"436.5 \mu m^2/s"]),
        (RATE, 5, ["5 per second", "5 per sec.", "5/s", "5 1/s", "5 s⁻¹", "5 Hz", "0.005 ms^-1"]),
        (SPEED, 2e-3, ["2 mm per s", "2 mms⁻¹", "0.002 ms^-1", "2 um ms^-1", "2 mm∕s"]),
        (SPEED, -1e-3, ["-10^-3 m/s", "−10⁻³", "–1 mm/s"]),
        (TIME, 43200, ["0.5 days", "12 hrs", "720 min", "43 200 s", np.timedelta64(720, "m")]),
        (TIME, 4e-4, [np.timedelta64(400, "us"), np.timedelta64(400_000, "ns")]),
        (TIME, 4e-4, [np.timedelta64(4, "100us"), np.array(np.timedelta64(400_000, "ns"))]),
        (TIME, 4e-4, [timedelta(microseconds=400), pd.Timedelta("400us")]),
        (TIME, 1.5e-6, [pd.Timedelta(1500, "ns"), Decimal("1.5e-6"), Fraction(3, 2_000_000)]),
        (TIME, 4e-4, [np.array(4e-4), np.array(400.0).view(Measured), pint.Quantity(0.4, "ms")]),
        (DIFFUSIVITY, 1e-9, [SimpleNamespace(value=1e3, unit="um2 / s")]),
        (NUMBER, 0.25, [np.float32(0.25), pint.Quantity(0.25), pint.Quantity(25, "percent")]),
    ],
)
def test_all_spellings_of_a_quantity_give_the_same_number(dimension, expected, spellings):
    for spelling in spellings:
        assert quantity(spelling, dimension) == expected, spelling


@pytest.mark.parametrize(
    "spelling", ["10^4", "10⁴", "10**4", "1×10⁴", "10 000", "10\u202f000", Decimal("1e4")]
)
def test_a_whole_number_is_read_in_any_spelling(spelling):
    assert count(spelling) == 10_000


@pytest.mark.parametrize(
    ("dimension", "values"),
    [
        (LENGTH, ["5 m^0", "5 m/m", "5 m^", "5 per", "5 Mm", "5 m^0.5", "2^10 m", "10^4.5 m"]),
        (LENGTH, ["10-9 m", "4 × 104 m", "1e3 × 10^3 m", "10 00 m", "10^99999 m", "5 ± 1 nm"]),
        (LENGTH, [np.timedelta64(4, "ns"), np.timedelta64(4, "m"), timedelta(1), pd.Timedelta(4)]),
        (NUMBER, ["5 m^0", np.timedelta64(4, "ns"), np.array(True), np.array(4.0).view(Measured)]),
        (TIME, ["1min0s", "1 h 30 min", "2 hs", "5 Ms", np.timedelta64(4), np.timedelta64(1, "M")]),
        (TIME, [np.timedelta64("NaT", "s"), pd.NaT, pd.Timestamp(4), np.datetime64(4, "ns")]),
        (TIME, [Decimal("NaN"), Decimal("sNaN"), Decimal("1e999999"), Fraction(10**400, 3), 1j]),
        (TIME, [pint.Quantity([1, 2], "s"), pint.Quantity(1, "m"), np.array([1.0])]),
    ],
)
def test_what_is_ambiguous_or_of_another_kind_is_refused(dimension, values):
    for value in values:
        with pytest.raises(netsim.InputError, match=dimension.name):
            quantity(value, dimension)


def test_a_timedelta_is_no_count():
    with pytest.raises(netsim.InputError, match="expected a whole number"):
        LINK.replace(molecules=np.timedelta64(400, "ns"))


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.TimedeltaIndex])
def test_a_sweep_over_timedeltas(kind):
    times = kind([np.timedelta64(200_000, "ns"), np.timedelta64(400_000, "ns")])
    assert LINK.replace(sweep={"bit_interval": times}).sweep == {"bit_interval": [2e-4, 4e-4]}


@given(
    st.sampled_from(["nm", "um", "mm", "cm", "m", "micron", "angstrom", "kilometers", "dm"]),
    st.sampled_from(["ns", "us", "msec", "s", "min", "hours", "day"]),
    st.sampled_from([(SPEED, "{}/{}"), (DIFFUSIVITY, "{}^2 {}^-1"), (DIFFUSIVITY, "{}**2 per {}")]),
)
def test_units_agree_with_pint(length, time, form):
    dimension, text = form[0], "2.5 " + form[1].format(length, time)
    expected = pint.Quantity(text).m_as(dimension.si)
    assert quantity(text, dimension) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("dimension", "names"),
    [
        (LENGTH, "am dm dam hm decimetre decameters hectometre megametre"),
        (TIME, "attosecond deciseconds megasecond"),
        (RATE, "MHz GHz THz megahertz gigahertz terahertz"),
    ],
)
def test_the_rarer_prefixes_agree_with_pint(dimension, names):
    for text in (f"2.5 {name}" for name in names.split()):
        expected = pint.Quantity(text).m_as(dimension.si)
        assert quantity(text, dimension) == pytest.approx(expected, rel=1e-14, abs=0)


@given(st.text("0123456789 .e-+^*/()×²⁻µmsp", max_size=12))
def test_any_text_is_read_or_refused(rest):
    try:
        number = quantity("1" + rest, LENGTH)
    except netsim.InputError:
        return
    assert np.isfinite(number)


def test_reading_a_scenario_imports_no_library_of_units():
    script = "import netsim, sys; netsim.load('two_hop'); sys.exit('pint' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)

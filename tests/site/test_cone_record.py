"""The rules that make a cone's readings fit for use, each on both sides of its threshold.

The thresholds are the program's own, so their values here are regression values.
"""

import numpy as np
import pytest
from pytest import approx

from fem_pile.case import Water
from fem_pile.case.site.pushes import ConeGap, Trace, cone_record
from fem_pile.case.tables.readings import Readings
from tests.site.sites import case, value

SEA = Water(depth=-20, unit_weight=10)


def record(depth, water=None, **columns):
    return cone_record(Readings(depth=list(depth), **columns), water)


def left_out(found, words):
    return [depth for entry in found.left_out if words in entry.reason for depth in entry.depth]


def every(spacing, top, bottom):
    return np.linspace(top, bottom, round((bottom - top) / spacing) + 1).round(9)


def test_a_cone_zeroed_at_the_surface_of_the_sea_is_counted_from_the_seabed():
    """At the seabed it read qc = a u and qt = u2 = u."""
    columns = {"qc": [1140, 1140, "-", 100], "u2": [300, 300, 300, 0], "qt": ["-", 1250, 1250, "-"]}
    found = record([1, 2, 3, 4], SEA, zero="water_surface", area_ratio=0.7, **columns).trace
    assert found.qc == approx([1000, 1000, 1050, 0])
    assert found.qt == approx([1030, 1050, 1050, 0])
    assert record([1, 2, 3, 4], SEA, area_ratio=0.7, **columns).trace.qt[0] == approx(1230)


def test_a_table_without_a_usable_cone_has_no_record():
    assert record([1], su=[30]) is None
    assert record([1, 2], qt=[900, "-"]).trace.qc.tolist() == [900]


def test_the_area_ratio_of_each_reading():
    columns = {"qc": [1000] * 5, "u2": [100, "-", 100, 100, 100]}
    stated = {"area_ratios": [0.5, "-", 0.7, "-", 0.7]}
    assert record(range(5), **columns, **stated).trace.qt - 1000 == approx([50, 40, 30, 20, 30])
    assert record(range(5), **columns, **stated, area_ratio=0.9).trace.qt - 1000 == approx(10)


@pytest.mark.parametrize(
    ("depth", "added"),
    [
        ([0, 2, 5, 6, 7, 9, 11], [0, 20, 20, 40, 60, 60, 0]),  # the next row, however far
        ([4.49, 4.5, 4.9, 5, 6, 7, 7.1, 7.5, 7.51], [0, 20, 20, 20, 40, 60, 60, 60, 0]),
    ],
)
def test_the_pore_pressure_is_held_for_one_row_or_half_a_metre(depth, added):
    u2 = [{5: 100, 7: 300}.get(z, "-") for z in depth]
    found = record(depth, qc=[1000] * len(depth), u2=u2, trim=False)
    assert found.trace.qt - 1000 == approx(added)


@pytest.mark.parametrize(
    ("qc", "qt", "u2", "wrong"),
    [
        (1000, 750, "-", False),
        (1000, 749.5, "-", True),
        (1000, 749.5, 0.9, True),
        (1000, 750, 200, False),
        (1000, 650, -100, False),
        (1000, 649, -100, True),
        (50, 0, "-", False),
        (50.5, 0, "-", True),
        (55, 1, "-", False),
    ],
)
def test_a_qt_far_below_its_qc(qc, qt, u2, wrong):
    found = record([1, 5], qc=[900, qc], qt=[900, qt], u2=[0 if u2 != "-" else "-", u2])
    assert left_out(found, "far below") == ([5] if wrong else [])


@pytest.mark.parametrize(("bad", "dropped"), [(2, [0, 1]), (3, [0, 1, 2, 3, 4])])
def test_if_most_are_so_the_whole_column_goes(bad, dropped):
    found = record(range(5), qc=[1000] * 4 + ["-"], qt=[200] * bad + [1000] * (5 - bad))
    assert left_out(found, "far below") == dropped


@pytest.mark.parametrize(
    ("depth", "min_gap"),
    [
        (every(0.02, 0, 1), 0.21),
        (every(0.1, 0, 1), 0.35),
        (every(0.25, 0, 1.25), 0.875),
        (every(0.27, 0, 2.7), np.inf),
        (every(0.1, 0, 0.4), np.inf),  # five readings tell nothing
        (np.sort(np.r_[every(0.1, 0, 0.9), 0.1, 0.2, 0.3]), 0.35),
        (np.sort(np.r_[every(0.1, 0, 0.9), 0.1, 0.2, 0.3, 0.4]), np.inf),  # steps of strata
    ],
)
def test_the_least_gap_follows_the_spacing_and_a_design_line_has_none(depth, min_gap):
    assert record(depth, qc=[1000] * len(depth)).min_gap == approx(min_gap)


@pytest.mark.parametrize(
    ("top", "count", "reading", "hangs"),
    [
        (2, 6, 20, True),
        (2, 6, 21.5, False),  # more than the weight of water
        (2, 4, 5, False),  # over less than 0.25 m
        (9, 6, 49.5, True),
        (9, 6, 50, False),
    ],
)
def test_a_cone_that_hangs_in_an_open_hole(top, count, reading, hangs):
    depth = every(0.05, top, top + 2)
    found = record(depth, qc=[reading] * count + [2000] * (41 - count))
    assert left_out(found, "hangs") == (depth[:count].tolist() if hangs else [])
    assert not (hangs and left_out(found, "start of a push"))


@pytest.mark.parametrize(("count", "hangs"), [(1, False), (2, True)])
def test_one_low_reading_is_no_open_hole(count, hangs):
    found = record(every(0.25, 2, 5), qc=[5] * count + [2000] * (13 - count))
    assert bool(left_out(found, "hangs")) == hangs


@pytest.mark.parametrize(
    ("top", "shares", "slack"),
    [
        (2, [0.81, 0.5], 0),
        (2, [0.79], 1),
        (2, [0.3, 0.89, 0.91], 2),
        (0.25, [0.3], 1),
        (0.2, [0.3], 0),  # at the surface the resistance does rise from nothing
        (2, 0.75 ** np.arange(14, 0, -1), 9),  # within half a metre
    ],
)
def test_the_start_of_a_push_is_left_out_until_it_nears_the_resistance_ahead(top, shares, slack):
    depth = top + 0.06 * np.arange(30)
    qc = 5000 * depth * np.r_[shares, np.ones(30 - len(shares))]
    found = record(depth, qc=qc)
    assert left_out(found, "start of a push") == approx(depth[:slack])
    assert found.trace.depth == approx(depth[slack:])
    assert [(entry.key, entry.values) for entry in found.left_out] in (
        [],
        [("qc", approx(qc[:slack]))],
    )
    assert not record(depth, qc=qc, trim=False).left_out


@pytest.mark.parametrize(
    ("spacing", "low", "slack"),
    [(0.02, 5, True), (0.02, 7, False), (0.2, 2, True), (0.2, 3, False)],
)
def test_the_resistance_ahead_is_the_median_of_0_2_m_or_of_three_readings(spacing, low, slack):
    depth = 2 + spacing * np.arange(30)
    found = record(depth, qt=1000 * depth * np.r_[np.full(low, 0.3), np.ones(30 - low)])
    assert [entry.key for entry in found.left_out] == (["qt"] if slack else [])


def test_a_push_starts_after_a_gap_or_where_it_is_stated_and_keeps_two_readings():
    depth = np.r_[every(0.05, 1, 2), every(0.05, 3, 4), 5, 5.05, 5.1, 5.15]
    share = {1.5: 0.3, 3: 0.3, 3.05: 0.6, 3.5: 0.3, 5: 0.1, 5.05: 0.2, 5.1: 0.4}
    found = record(depth, qc=[1000 * z * share.get(z, 1) for z in depth], pushes=[1.5])
    assert left_out(found, "start of a push") == [1.5, 3, 3.05, 5, 5.05]
    assert found.gaps == [ConeGap(2, 3, 3.1), ConeGap(4, 5, 5.1)]


def trace(depth, qc):
    return Trace(np.array(depth, float), *np.outer([1, 2, 0.01], qc))


@pytest.mark.parametrize(
    ("top", "bottom", "added"),
    [
        (0, 9, every(0.05, 2.05, 2.95)),
        (2.4, 2.6, every(0.05, 2.4, 2.6)),
        (2.4, 2.47, [2.4, 2.435, 2.47]),
        (4, 9, []),
    ],
)
def test_a_gap_is_bridged_between_the_means_of_0_3_m_on_either_side(top, bottom, added):
    measured = trace([1.65, 1.75, 2, 3, 3.25, 3.35], [9e3, 800, 1200, 2500, 2000, 9e3])
    gaps = [
        ConeGap(0, 0.5, 1),
        ConeGap(2, 3, 3),
        ConeGap(4, 5, 5),
    ]  # only one lies within the readings
    found = measured.bridged(gaps, top, bottom)
    new = ~np.isin(found.depth, measured.depth)
    assert (np.diff(found.depth) > 0).all()
    assert found.depth[new] == approx(added)
    line = 1000 + 1000 * (np.array(added) - 1.875)
    assert np.array([found.qc, found.qt / 2, found.fs * 100])[:, new] == approx(
        np.tile(line, (3, 1))
    )


def test_a_gap_under_the_first_reading_is_bridged_and_a_long_one_in_200_steps():
    found = trace([1, 31], [1000, 4000]).bridged([ConeGap(1, 31, 31)], 0, 40)
    assert found.depth == approx(np.linspace(1, 31, 201))
    assert found.qc == approx(900 + 100 * found.depth)


def test_readings_are_continued_up_by_the_mean_of_their_first_0_3_m():
    found = trace([1, 1.25, 1.35], [800, 1200, 9e3]).continued_up(0.8)
    assert found.depth == approx([0.8, 0.85, 0.9, 0.95, 1, 1.25, 1.35])
    assert found.qc == approx([1000] * 4 + [800, 1200, 9e3])


@pytest.mark.parametrize(
    ("kind", "first", "continued"),
    [("sand", 2.4, True), ("sand", 2.3, False), ("clay", 2.4, False)],
)
def test_only_sand_is_continued_and_only_through_more_than_a_gap(kind, first, continued):
    """At one resistance, Rix and Stokoe's G0 falls with the stress; else the first G0 is held."""
    depth = every(0.1, first, 9)
    cover = {"bottom": 2, "unit_weight": 20}
    layer = {"kind": kind, "unit_weight": 20, "cpt": {"G0": "rix_stokoe"}}
    found = case(cover, layer, profile={"depth": depth, "qc": np.full(len(depth), 5000)})
    at = 2.1 if continued else first
    assert value(found, "G0", 2.1) == approx(1634 * 5000**0.25 * (20 * at) ** 0.375)
    assert found.layer[1].origin("G0").read == (first, 9)
    strength = found.layer[1].origin("relative_density" if kind == "sand" else "su")
    assert ("qc held above 2.4 m" in strength.source) == continued


def test_a_push_is_known_by_its_drop_where_no_gap_comes_before_it():
    depth = every(0.05, 0, 4)
    qc = np.where(depth < 2, 9000, np.minimum(9000, 9000 * (depth - 2) / 0.2))
    assert record(depth, qc=qc.tolist()).trace.qc == approx(9000)


def test_a_stretch_that_was_drilled_out_and_filled_with_zeros_is_a_gap():
    depth = every(0.05, 0, 6)
    found = record(depth, qc=np.where((depth > 2) & (depth < 4), 0, 9000).tolist())
    assert found.trace.qc == approx(9000)
    assert [(gap.top, gap.bottom) for gap in found.gaps] == [(2, 4)]


def test_soft_soil_right_under_sand_is_kept():
    depth = every(0.05, 0, 4)
    assert not record(depth, qc=np.where(depth < 2, 9000, 300).tolist()).left_out

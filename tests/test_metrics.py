"""Every metric on a dispatch that can be counted by eye, and the comparison of candidates."""

import numpy as np
import pytest
from pytest import approx

from gridwright.evaluate._compare import correlation, rank
from support.sites import flat, site
from support.stages import operate


def test_every_metric_on_six_hours():
    # Import: 1, 0, 0, 2, 0, 3. PV used: 1, 2, 1, 0, 2, 1. Curtailed: 0, 1, 3, 0, 0, 0.
    pv = {"size_kw": 4, "capex_per_kw": 1000, "life_years": 20}
    document = site([2, 2, 1, 2, 2, 4], sun=[0.25, 0.75, 1, 0, 0.5, 0.25], pv=pv, tariff=flat(0.5))
    year = 8760 / 6
    assert operate(document).metrics == approx(
        {
            "ALSH": 3 * year,
            "ALDH": 3 * year,
            "ALSO": 2 * year,
            "ADLS": 1.5,
            "MDLS": 2,
            "ADLD": 1,
            "PGI": 0.5,
            "PGD": 0.5,
            "ALED": 6 * year,
            "LEED": 2,
            "LPSP": 0,
            "RF": 7 / 13,
            "REP": 2 / 4,
            "REC": 4 * year,
            "TOS": 3.5 * year,
            "TC": 200 + 3 * year,
            "NPC": 25 * (200 + 3 * year),
            "LCOE": (200 + 3 * year) / (13 * year),
            "renewable_share": 7 / 13,
            "fuel_l": 0,
            "generator_hours": 0,
            "CO2": None,
            "self_consumption": 7 / 11,
            "NPV": 25 * (3.5 * year - 200),
            "IRR": 3.5 * year / 4000,  # As good as that of a saving without end.
            "payback_years": 4000 / (3.5 * year),
            "storage_cycles": None,
            "storage_life_years": None,
            "peak_import_kw": 3,
            "outage_hours_survived": None,
        }
    )


def test_spells_are_in_hours_and_do_not_wrap():
    metrics = operate(site([0, 0, 0, 1, 0], tariff=flat(1), step_minutes=15)).metrics
    assert (metrics["MDLS"], metrics["ADLS"], metrics["ADLD"]) == (0.75, 0.5, 0.25)


def test_the_mean_of_no_spells_is_zero():
    never = operate(site([1, 1], tariff=flat(1))).metrics
    always = operate(site([1, 1], sun=[1, 1], tariff=flat(1))).metrics
    assert (never["ALSO"], never["ADLS"], never["MDLS"], always["ADLD"], always["LEED"]) == (0, 0, 0, 0, 0)


def test_unserved_load_is_deficient_and_savings_need_a_baseline():
    metrics = operate(site([1, 3], sun=[1, 1])).metrics
    assert (metrics["PGD"], metrics["LPSP"], metrics["LEED"], metrics["TOS"]) == (0.5, 0.5, 2, None)


def test_ratios_of_nothing_are_undefined():
    metrics = operate(site([0, 0], sun=[1, 1], tariff=flat(1))).metrics
    assert [metrics[name] for name in ("RF", "REP", "LCOE", "LPSP")] == [None] * 4


def standings(values, weights, marked=None):
    marks = np.zeros(len(values), bool) if marked is None else np.array(marked, bool)
    found = rank(np.array(values, float), np.array(weights, float), marks)
    return [own.rank for own in found], [own.score for own in found], [own.pareto for own in found]


def test_metrics_are_scaled_from_worst_to_best_and_weighted():
    ranks, scores, front = standings([[10, 0], [20, -4], [30, -8], [15, -6]], [2, 1])
    assert scores == approx([1, 1.5, 2, 0.75])
    assert (ranks, front) == ([3, 2, 1, 4], [True, True, True, False])


def test_rounding_noise_decides_nothing():
    ranks, _, front = standings([[1, 5], [1 + 1e-13, 4], [1, 5]], [9, 1])
    assert (ranks, front) == ([1, 3, 2], [True, False, True])


def test_undefined_is_worst_and_a_weight_of_zero_is_ignored():
    ranks, _, front = standings([[np.nan, 9], [1, 0], [2, 0]], [1, 0])
    assert (ranks[2], front) == (1, [False, False, True])


def test_marked_candidates_rank_last_and_among_themselves_by_score():
    ranks, _, front = standings([[8], [1], [9], [2]], [1], marked=[1, 0, 1, 0])
    assert (ranks, front) == ([4, 2, 3, 1], [False, False, False, True])


@pytest.mark.parametrize("seed", range(10))
def test_the_front_is_what_comparing_all_pairs_gives(seed):
    values = np.random.default_rng(seed).integers(0, 6, (40, 3))
    expected = [not any((other >= own).all() and (other > own).any() for other in values) for own in values]
    assert standings(values, [1, 2, 3])[2] == expected


def test_correlation():
    assert correlation(np.array([1, 2, 3, np.nan]), np.array([1.0, 3, 2, 9])) == approx(0.5)
    assert correlation(np.array([1.0, 2, 3]), np.array([4.0, 4, 4])) is None

import csv
from itertools import accumulate

import numpy as np
import pytest
import westgard as peer

from qcwatch.stats import cusum, ewma, moving_range, westgard
from qcwatch.stats.multirules import RULES, Streaks, streak_table
from qcwatch.stats.trends import Trends

NAN = float("nan")
# The peer's name for each rule, and how many points it looks at.
PEER = {"1-2s": ("1_2s", 1), "1-3s": ("1_3s", 1), "2-2s": ("2_2s", 2), "3-1s": ("3_1s", 3), "4-1s": ("4_1s", 4)}
PEER |= {"2of3-2s": ("2of3_2s", 3), "7T": ("7_T", 7)} | {f"{n}x": (f"{n}_x", n) for n in (6, 8, 9, 10, 12)}


def fired(z, rule, **options):
    return np.flatnonzero(westgard(z, [rule], **options)[rule]).tolist()


def wandering(seed, shape):
    """Noise on a slow wave, rounded so that points fall on the limits too."""
    random = np.random.default_rng(seed)
    wave = 2.2 * np.sin(np.arange(shape[-1]) / 9) + 1.5 * np.sin(np.arange(shape[-1]) / 2.6)
    return (wave + random.normal(0, 1, shape) * random.choice([0.1, 1.0], (*shape[:-1], 1))).round(1)


def peer_fires(name, points, materials=None):
    rule = peer.RuleName(name)
    observations = tuple(
        peer.observation_from_value(
            analyte="a",
            material=materials[n] if materials else "L1",
            run_id="run" if materials else f"run{n}",
            sequence=n + 1,
            value=z,
            mean=0.0,
            standard_deviation=1.0,
        )
        for n, z in enumerate(points)
    )
    scope = peer.get_rule_definition(rule).default_scope
    return peer.evaluate_rule(rule, observations, scope=scope, stream_name="s").violated


@pytest.mark.parametrize("rule", PEER)
def test_each_rule_agrees_with_westgard_python_on_random_series(rule):
    name, span = PEER[rule]
    z = wandering(3, (6, 90))
    ours = westgard(z, [rule])[rule]
    assert ours.any()
    for series, flags in zip(z.tolist(), ours, strict=True):
        for end in range(span, len(series) + 1):
            theirs = peer_fires(name, series[end - span : end])
            if rule == "2of3-2s":  # the peer also fires on a sound point that follows two bad ones
                theirs = theirs and abs(series[end - 1]) > 2 and peer_fires("1_2s", series[end - 1 : end])
                theirs = theirs and any(z * np.sign(series[end - 1]) > 2 for z in series[end - 3 : end - 1])
            assert flags[end - 1] == theirs


def test_r4s_agrees_with_westgard_python_on_random_runs():
    z = np.random.default_rng(4).normal(0, 2.5, 400).round(1)
    ours = westgard(z, ["R-4s"], levels=["L1", "L2"] * 200)["R-4s"]
    assert not ours[::2].any()
    assert ours[1::2].tolist() == [peer_fires("R_4s", run, ["L1", "L2"]) for run in z.reshape(-1, 2).tolist()]
    assert ours.any()


@pytest.mark.parametrize(
    ("rules", "column"),
    [
        (["1-3s", "2-2s", "R-4s"], "published_decision"),
        (["1-3s", "2-2s", "R-4s", "4-1s", "10x"], "decision_five_rules"),
    ],
)
def test_westgards_teaching_example_gives_its_decisions(public_data, rules, column):
    with (public_data / "reference/westgard-28day.csv").open(encoding="utf-8") as file:
        days = list(csv.DictReader(file))
    z = [z for day in days for z in ((float(day["control1"]) - 200) / 4, (float(day["control2"]) - 250) / 5)]
    found = westgard(z, [*rules, "1-2s"], levels=[1, 2] * len(days))
    rejected = np.any([found[rule] for rule in rules], axis=0).reshape(-1, 2).any(axis=1)
    decisions = np.where(rejected, "R", np.where(found["1-2s"].reshape(-1, 2).any(axis=1), "W", "A"))
    assert decisions.tolist() == [day[column] for day in days]


def test_a_value_on_the_limit_breaks_no_rule_whatever_the_rounding():
    assert (1.3 - 1.0) / 0.1 > 3
    assert fired([(1.3 - 1.0) / 0.1, (1.3001 - 1.0) / 0.1], "1-3s") == [1]


def test_zero_ends_a_streak_but_a_missing_value_does_not():
    assert fired([1, 1, 1, 0, 1, 1, 1], "6x") == []
    assert fired([1, 1, 1, NAN, 1, 1, 1, NAN], "6x") == [6]


def test_streaks_are_seen_along_a_level_and_across_levels():
    assert fired([2.5, 0, 2.5, 0], "2-2s", levels="abab") == [2]
    assert fired([2.5, 2.5, 0, 0], "2-2s", levels="abab") == [1]
    assert fired([1.5, 1.5, 1.5, 1.5], "4-1s", levels="abab") == [3]


def test_r4s_looks_only_within_a_run():
    assert fired([2.5, -2.5], "R-4s", levels="ab") == [1]
    assert fired([0, 2.5, -2.5, 0], "R-4s", levels="abab") == []
    assert fired([2.5, -2.5], "R-4s") == []


def test_an_unknown_rule_is_refused_by_name():
    with pytest.raises(ValueError, match="'5x' is not a rule"):
        westgard([0], ["5x"])


def test_point_by_point_equals_whole_arrays():
    z = wandering(5, (8, 120))
    z[np.random.default_rng(5).random(z.shape) < 0.1] = NAN
    rules = [rule for rule in RULES if rule != "R-4s"]
    whole, streaks = westgard(z, rules), Streaks((8,))
    bits = {rule: 1 << place for place, rule in enumerate(rules)}
    table = streak_table(bits)
    for point, column in enumerate(z.T):
        streaks.add(column)
        completed = streaks.completed(table)
        for rule, bit in bits.items():
            assert (((completed & bit != 0) & ~np.isnan(column)) == whole[rule][:, point]).all()


def test_ewma_cusum_and_moving_range_match_sums_worked_by_hand():
    z = [1, NAN, 2, -1]
    mean, limit = ewma(z, weight=0.5, limit=3)
    np.testing.assert_allclose(mean, [0.5, NAN, 1.25, 0.125])
    np.testing.assert_allclose(limit, 3 * np.sqrt([0.25, NAN, 0.3125, 0.328125]))
    np.testing.assert_allclose(cusum(z), [[0.5, NAN, 2.0, 0.5], [0, NAN, 0, 0.5]])
    np.testing.assert_allclose(moving_range(z), [NAN, NAN, 1, 3])


@pytest.mark.parametrize("weight", [0.01, 0.2, 1])
def test_the_ewma_of_a_long_history_equals_its_recursion(weight):
    z = np.random.default_rng(7).normal(size=6000)
    expected = list(accumulate(z, lambda old, new: old + weight * (new - old), initial=0))[1:]
    mean, limit = ewma(z, weight)
    np.testing.assert_allclose(mean, expected, atol=1e-13)
    settling = 1 - (1 - weight) ** (2 * np.arange(1, 6001))
    np.testing.assert_allclose(limit, 3 * np.sqrt(weight / (2 - weight) * settling))


def test_running_trends_signal_where_the_whole_traces_cross_their_limits():
    z, trends = wandering(6, (1, 150))[0], Trends((1,))
    by_ewma = [trends.add_to_ewma(np.array([point]), 0.2, 3.0)[0] for point in z]
    by_cusum = [trends.add_to_cusum(np.array([point]), 0.5, 5.05, n)[0][0] for n, point in enumerate(z)]

    def onsets(out):
        return out & ~np.concatenate([[False], out[:-1]])

    mean, limit = ewma(z)
    up, down = cusum(z)
    assert by_ewma == onsets(abs(mean) > limit).tolist()
    assert by_cusum == (onsets(up > 5.05) | onsets(down > 5.05)).tolist()
    assert any(by_ewma) and any(by_cusum)

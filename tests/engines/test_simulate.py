import json

import numpy as np
import pytest
from scipy import stats

import epitheory as et

CLASSES = et.Ensemble("barabasi_albert(m=3)", "assortative(alpha=0.1)").sample(20_000, seed=1)
SIR = {"beta": 0.3, "mu": 1}


@pytest.mark.parametrize("options", [{}, {"final_size": True}, {"clock": "mean-wait"}, {"until": 2}], ids=str)
def test_the_same_seed_gives_the_same_output_on_any_number_of_threads(options):
    one, three, other = (
        et.simulate("sir", CLASSES, SIR, runs=70, seed=seed, workers=workers, **options).to_dict()
        for seed, workers in ((5, 1), (5, 3), (6, 1))
    )
    assert one == three
    assert one["runs"] != other["runs"]


def test_recording_the_profile_does_not_change_a_run():
    recorded, bare = (
        et.simulate("seir", CLASSES, SIR, sigma=1, runs=40, seed=2, final_size=f) for f in (False, True)
    )
    assert np.array_equal(recorded.duration, bare.duration)
    assert bare.profile is None


@pytest.mark.parametrize("kernel", ["assortative(alpha=0.1)", "affinity(1/(k + kp))"])
@pytest.mark.parametrize("beta", [0.15, 5])
def test_the_two_engines_agree_with_each_other_and_with_the_limit(kernel, beta):
    classes = et.Ensemble("barabasi_albert(m=3)", kernel).sample(20_000, seed=1)
    events, sizes = (
        et.simulate("sir", classes, beta=beta, mu=1, initial="5%", runs=runs, seed=3, final_size=fast)
        for runs, fast in ((400, False), (4_000, True))
    )
    assert stats.ks_2samp(events.final["R"], sizes.final["R"]).pvalue > 1e-3
    assert np.array_equal(events.events, 2 * events.final["R"] - 1_000)
    limit = et.predict("sir", classes, beta=beta, mu=1, initial="5%").resolved["final_size"]
    for result in (events, sizes):
        assert result.final_by_degree["R"][:5] == pytest.approx(limit[:5], rel=0.02)


def test_the_benchmark_workload(shared):
    known = json.loads((shared / "reference-values.json").read_text())["classes-1e5"]
    ensemble = et.Ensemble(
        et.read_degrees(shared / "workloads" / "classes-1e5.csv"), "assortative(alpha=0.1)"
    )
    major, sizes = known["major_outbreaks_from_3:10,310:1"], []
    for runs, fast in ((1_000, False), (20_000, True)):
        result = et.simulate("sir", ensemble, SIR, initial="3:10,310:1", runs=runs, seed=1, final_size=fast)
        sizes.append(result.final["R"][result.major])
        error = np.hypot(major["standard_error"], major["standard_deviation"] / runs**0.5)
        assert abs(sizes[-1].mean() - major["mean"]) < 4 * error
        assert sizes[-1].std() == pytest.approx(major["standard_deviation"], rel=0.08)
    assert stats.ks_2samp(*sizes).pvalue > 1e-3
    chance = et.simulate(
        "sir", ensemble, SIR, initial={3: 1}, runs=20_000, seed=1, final_size=True
    ).outbreak_probability
    assert abs(chance.value - known["outbreak_probability_from_degree_3"]) < 4 * chance.error


def test_a_population_of_10_to_the_12_reaches_the_limit():
    classes = et.Ensemble("powerlaw(gamma=3.5, kmin=3)", "assortative(alpha=0.1)").sample(10**12, seed=1)
    result = et.simulate("sir", classes, SIR, initial=1_000, runs=4, seed=1, final_size=True)
    assert np.all(result.final["S"] + result.final["R"] == 10**12)
    assert result.final["R"] / 1e12 == pytest.approx(et.predict("sir", classes, SIR).final_size, rel=5e-5)


@pytest.mark.parametrize(
    ("initial", "count"), [(7, 7), ("7", 7), ("0.1%", 20), (0.001, 20), ("hub", 1), ("3:4,5:2", 6), (0, 0)]
)
def test_seedings(initial, count):
    result = et.simulate("sir", CLASSES, beta=0, mu=1, initial=initial, runs=5, seed=1)
    assert result.final["R"].tolist() == [count] * 5
    if initial == "hub":
        assert result.final_by_degree["R"][-1] * CLASSES.counts[-1] == 1


def test_isolated_nodes_count_in_the_population_and_can_be_seeds():
    table = et.degrees.table([0, 2], counts=[300, 100])
    result = et.simulate("si", table, beta=1, runs=4_000, seed=1)
    assert result.nodes == 400
    assert set(result.final["I"].tolist()) == {1, 100}
    assert abs(result.outbreak_probability.value - 0.25) < 4 * result.outbreak_probability.error


def test_a_run_that_is_cut_off_has_no_duration():
    result = et.simulate("sis", CLASSES, SIR, initial="1%", until=1, runs=2, seed=1)
    assert [run["duration"] for run in result.to_dict()["runs"]] == [None, None]
    assert result.profile.t[-1] == pytest.approx(1)
    assert result.profile.mean["I"][-1] == result.final["I"].mean()
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("sir", {"beta": 1}, "no value for mu"),
        ("sir", {"beat": 1, "mu": 1}, "did you mean 'beta'"),
        ("sir", {"beta": -1, "mu": 1}, "negative"),
        ("sis", SIR, "until"),
        ("sri", SIR, "unknown model"),
        ("sir", {**SIR, "initial": 10**6}, "among 20000 nodes"),
        ("sir", {**SIR, "initial": {2: 1}}, "the nearest is 3"),
        ("sir", {**SIR, "initial": "many"}, "cannot read the start"),
        ("sir", {**SIR, "runs": 0}, "runs"),
        ("sir", {**SIR, "clock": "fast"}, "unknown clock"),
        ("S + I -> 2 I : beta; I -> 0 : mu", SIR, "adds or removes a node"),
        ("I -> R : mu", {"mu": 1}, "no infection"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises(et.InputError, match=message):
        et.simulate(model, CLASSES, **options)


@pytest.mark.parametrize("nodes", [10**7, 10**9, 10**12, 10**15])
@pytest.mark.parametrize(("degrees", "beta"), [("regular(k=4)", 0.1), (None, 0.4)])
def test_a_small_spread_is_not_lost_in_a_large_count(degrees, beta, nodes):
    result = et.simulate(
        "sir", degrees, nodes=nodes, beta=beta, mu=1, runs=40_000, seed=3, until=1, major_size=2
    )
    for profile, chosen in ((result.profile, slice(None)), (result.major_profile, result.major)):
        cases = result.infections[chosen]
        assert (profile.mean["S"][0], profile.deviation["S"][0]) == (nodes - 1, 0)
        assert nodes - 1 - profile.mean["S"][-1] == pytest.approx(
            cases.mean(), abs=2 * np.spacing(1.0 * nodes)
        )
        assert profile.deviation["S"][-1] == pytest.approx(cases.std(ddof=1), rel=1e-10)
    summary = result.to_dict()["summary"]["final"]["S"]
    assert summary["value"] == pytest.approx(result.profile.mean["S"][-1], rel=3e-16)
    assert summary["error"] == pytest.approx(stats.sem(result.infections), rel=1e-10)


@pytest.mark.parametrize("on_graph", [False, True])
def test_runs_of_any_length_are_pooled_like_runs_of_one_length(on_graph):
    structure = et.generate("barabasi_albert", n=300, m=3, seed=1) if on_graph else CLASSES
    options = {"runs": 400, "seed": 4}
    free = et.simulate("sir", structure, SIR, **options)
    fixed = et.simulate("sir", structure, SIR, until=200 * free.profile.t[1], **options)
    for one, other in ((free.profile, fixed.profile), (free.major_profile, fixed.major_profile)):
        for name in "SIR":
            assert one.mean[name] == pytest.approx(other.mean[name][: len(one.t)], abs=1e-8)
            assert one.deviation[name] == pytest.approx(other.deviation[name][: len(one.t)], abs=1e-8)


@pytest.mark.parametrize("imported", [0, 0.001])
def test_a_run_is_undecided_only_while_cases_can_follow(imported):
    model = "0 -> S : 3; S + I -> 2 I : 2/N; I -> 0 : 1; S -> 0 : 0.3; S -> I : a; N = S + I"
    result = et.simulate(model, a=imported, nodes=10, initial=2, until=5, runs=4_000, seed=1, major_size=10)
    undecided = np.sum(~result.major & (result.final["I"] > 0))
    assert 1 < undecided < np.sum(~result.major) / 10
    reason = "without a contact" if imported else f" {undecided} runs had neither ended nor become major"
    assert any(reason in note for note in result.notes)

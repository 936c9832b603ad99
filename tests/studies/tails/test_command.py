import json
import math

import numpy as np
import pytest

import resamp
from resamp.core.distributions import make_distribution
from resamp.core.inputs import Input
from resamp.models.heavy_tails import heavy_tail_notices


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def row(report, table, **where):
    (found,) = (r for r in report.sheets[table].rows if where.items() <= r.items())
    return found


def codes(report):
    return {warning.code for warning in report.warnings}


def warns(values):
    return heavy_tail_notices([Input("db", np.array(values, dtype=float), n=len(values))])


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda rng: 1 + rng.pareto(0.6, 5000), ("heavy", "infinite", "infinite")),
        (lambda rng: 1 + rng.pareto(1.5, 5000), ("heavy", "finite", "infinite")),
        (lambda rng: 500 + rng.pareto(0.6, 5000), ("heavy", "infinite", "infinite")),
        (lambda rng: -rng.pareto(0.6, 5000), ("heavy", "infinite", "infinite")),
        (lambda rng: 1 + rng.pareto(3.5, 50_000), ("moderate", "finite", "finite")),
        (lambda rng: rng.gamma(3, size=5000), ("light", "finite", "finite")),
        (
            lambda rng: rng.normal(10, 1, 5000) + 99 * (rng.random(5000) < 0.03),
            ("light", "finite", "finite"),
        ),
        (lambda rng: np.minimum(1 + rng.pareto(1, 5000), 30), ("unknown",) * 3),
        (lambda rng: rng.uniform(size=12), ("unknown",) * 3),
    ],
)
def test_verdicts(rng, draw, expected):
    found = row(resamp.tails(draw(rng)), "verdict")
    assert (found["tail"], found["mean"], found["variance"]) == expected


def test_light_data_is_reported_as_such_and_nothing_is_capped(rng):
    report = resamp.tails(1000 + rng.random(2000))
    assert row(report, "tail", method="hill")["alpha"] > 1000
    assert row(report, "tail", method="moment")["alpha"] == math.inf
    assert "light_tail" in codes(report)


def test_the_unit_changes_no_index(rng):
    values = rng.pareto(1.5, 500)
    tables = [resamp.tails(values * unit).tables["tail"] for unit in (1, 2.0**-300)]
    assert tables[0]["alpha"].tolist() == pytest.approx(tables[1]["alpha"].tolist())


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([3], "short_sample"),
        ([0] * 80, "zeros"),
        ([2] * 80, "ties"),
        ([-1, -2, -3, 4, 5], "negative_values"),
        (np.arange(1, 100), "sorted"),
        (np.sin(np.arange(500) / 40), "hurst_at_bound"),
    ],
)
def test_awkward_samples_get_a_stated_treatment(values, code):
    assert code in codes(resamp.tails(values))


def test_published_values(public_data):
    danish = resamp.tails(public_data / "danish_fire.txt", k=109)
    assert row(danish, "tail", method="hill")["alpha"] == pytest.approx(1.58, abs=0.005)
    for name, alpha, threshold in ("blackouts", 1.27, 230_000), ("flares", 0.79, 323):
        found = row(resamp.tails(public_data / f"{name}.txt"), "tail", method="power_law")
        assert (found["alpha"], found["threshold"]) == (pytest.approx(alpha, abs=0.005), threshold)
    nile = resamp.tails(public_data / "nile_minima.txt")
    assert row(nile, "hurst", method="whittle")["hurst"] == pytest.approx(0.837, abs=0.005)


@pytest.mark.parametrize(
    ("name", "mean", "variance"),
    [("4", 4 / 3, 2 / 9), ("1-8", 2.25, math.inf), ("0-2", math.inf, math.inf)],
)
def test_the_pareto_specs(specs, name, mean, variance):
    report = resamp.tails(specs / f"tails-pareto-{name}.yaml", overrides={"tails.samples": 1000})
    found = row(report, "moments")
    assert (found["mean"], found["variance"]) == pytest.approx((mean, variance))
    last = row(report, "convergence", n=1000)
    assert last["mean"] == found["sample_mean"]
    assert (last["normal_lower"] is None) == (mean == math.inf)


def test_on_off_traffic_is_self_similar(specs):
    overrides = {"tails.samples": 100, "tails.on_off.traffic.bins": 4000}
    report = resamp.tails(specs / "tails-on-off.yaml", overrides=overrides)
    found = row(report, "hurst", input="traffic", method="whittle")
    assert found["theory"] == pytest.approx(0.8)
    assert found["hurst"] == pytest.approx(0.8, abs=0.05)  # about five standard errors


def test_a_file_its_columns_and_its_plot(cli, rng, tmp_path):
    lines = [f"h{i},{a},{b}" for i, (a, b) in enumerate(rng.pareto(1, (60, 2)))]
    (tmp_path / "t.csv").write_text("\n".join(["host,db,web", *lines]))

    def inputs(*words):
        tables = json.loads(cli("tails", "t.csv", "--format", "json", *words).stdout)["tables"]
        return [found["input"] for found in tables["verdict"]]

    assert inputs("--plot", "p.svg") == ["db", "web"]
    assert "Hill plot" in (tmp_path / "p.svg").read_text("utf-8")
    assert inputs("--column", "web") == ["web"]
    refused = cli("tails", "t.csv", "--k", 60)
    assert refused.exit_code == 2 and "below the 60 values" in refused.stderr


@pytest.mark.parametrize(
    ("alpha", "series", "why"),
    [
        (0.9, {}, "finite mean"),
        (1.5, {"off": "y"}, 'no input "y"'),
        (1.5, {"sources": 10**5, "bins": 10**6}, "limit"),
    ],
)
def test_bad_on_off_is_refused(alpha, series, why):
    spec = {
        "inputs": {"x": {"dist": "pareto", "alpha": alpha, "low": 1}},
        "tails": {"on_off": {"traffic": {"on": "x", "off": "x", **series}}},
    }
    with pytest.raises(resamp.InputError, match=why):
        resamp.tails(spec)


@pytest.mark.parametrize(
    ("draw", "least", "most"),
    [
        (lambda rng, n: rng.exponential(size=n), 0, 0.08),
        (lambda rng, n: rng.gamma(2, size=n), 0, 0.04),
        (lambda rng, n: 1 + rng.pareto(1.5, n), 0.6, 1),
    ],
)
def test_how_often_short_samples_warn(rng, draw, least, most):
    rate = np.mean([bool(warns(draw(rng, n))) for n in rng.integers(10, 51, 300)])
    assert least <= rate <= most


def test_the_warning_gives_symptom_cause_and_remedy(rng):
    values = np.append(1 + rng.pareto(1.5, 39), 1000)
    (notice,) = heavy_tail_notices([Input("db", values, n=40, file="my data.csv", column="ms")])
    assert f"1 of 40 values holds {1000 / values.sum():.0%} of the total" in notice.message
    assert notice.message.endswith("resamp tails 'my data.csv' --column ms")
    assert warns([5] * 20 + [900]) and not warns([0] * 20 + [1]) and not warns([1])


def test_distributions_warn_by_their_index():
    laws = [make_distribution("pareto", {"alpha": a, "low": 1}) for a in (0.9, 2, 2.1)]
    notices = heavy_tail_notices(Input(f"x{i}", distribution=law) for i, law in enumerate(laws))
    assert [notice.message[:2] for notice in notices] == ["x0", "x1"]


@pytest.mark.parametrize(("share", "is_sound"), [(0, True), (0.005, False)])
def test_a_rare_slow_mode_keeps_the_mean_from_being_called_sound(rng, share, is_sound):
    values = rng.normal(10, 1, 6000) + rng.uniform(4000, 8000, 6000) * (rng.random(6000) < share)
    found = row(resamp.tails(values), "verdict")
    assert found["variance"] == "finite"
    assert ("should be sound" in found["text"]) == is_sound


def test_a_file_s_row_numbers_are_not_examined(rng, tmp_path):
    rows = (f"{number},{value}\n" for number, value in enumerate(rng.gamma(3, size=60)))
    (tmp_path / "d.csv").write_text("id,ms\n" + "".join(rows))
    assert row(resamp.tails(tmp_path / "d.csv"), "verdict")["input"] == "ms"

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.support.deployment import problem
from tests.support.simulated import bars, daily, naive_har

FRAMES = {"STUDY-A": daily(420, seed=1), "STUDY-B": daily(380, seed=2)}
PLAN = {"horizons": [1, 5], "window": 200, "mcs": {"draws": 200}}


@pytest.fixture(scope="module")
def api(api):
    for name, frame in FRAMES.items():
        api.upload(name, frame)
    return api


def test_every_model_in_the_catalogue_is_described(api):
    models = {row["name"]: row for row in api.rows("/models")}
    assert {"auto", "har", "shar", "avg-minvar", "set:jump-tests"} <= models.keys()
    assert "rq" in models["harq"]["measures"]
    assert models["shar"]["defaults"]["estimator"] == "wls"


def test_a_fit_matches_statsmodels_and_can_be_read_again(api):
    result = api.run("/tickers/STUDY-A/fits", {"model": "har", "horizons": [1]})

    rv = FRAMES["STUDY-A"]["rv"]
    terms = pd.concat([rv, rv.rolling(5).mean(), rv.rolling(22).mean()], axis=1)[21:-1]
    peer = sm.OLS(rv[22:].to_numpy(), sm.add_constant(terms.to_numpy()))
    expected = peer.fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    [fit] = result["fits"]
    assert [term["estimate"] for term in fit["coefficients"]] == pytest.approx(expected.params)
    assert [term["std_error"] for term in fit["coefficients"]] == pytest.approx(expected.bse)
    assert api.read(f"/fits/{result['id']}") == result


def test_a_panel_pools_its_tickers(api):
    result = api.run("/panel-fits", {"tickers": list(FRAMES), "model": "shar", "horizons": [1]})
    [fit] = result["fits"]
    assert fit["n"] == sum(len(frame) - 22 for frame in FRAMES.values())
    assert fit["fixed_effects"].keys() == result["data_versions"].keys() == FRAMES.keys()


def test_an_evaluation_stores_scores_that_follow_from_its_paths(api):
    result = api.run("/tickers/STUDY-A/evaluations", {**PLAN, "models": ["har", "auto", "harq"]})

    assert api.read(f"/evaluations/{result['id']}") == result
    assert [(each["model"], each["code"]) for each in result["failures"]] == [
        ("harq", "missing_measure")
    ]
    paths = pd.DataFrame(api.rows(f"/evaluations/{result['id']}/forecasts"))
    assert len(result["scores"]) == 4
    for score in result["scores"]:
        path = paths[(paths["model"] == score["model"]) & (paths["horizon"] == score["horizon"])]
        ratio = path["actual"] / path["forecast"]
        assert score["n"] == len(path)
        assert score["qlike"] == pytest.approx(np.mean(ratio - np.log(ratio) - 1))
    first = paths[(paths["model"] == "har") & (paths["horizon"] == 5)].iloc[0]
    known = FRAMES["STUDY-A"].query("date <= @first.origin")["rv"]
    assert first["forecast"] == pytest.approx(naive_har(known, 5, 200))


def test_an_evaluation_without_a_window_says_which_it_took(api):
    result = api.run("/tickers/STUDY-A/evaluations", {"mcs": {"draws": 100}})
    assert result["window"] == result["specification"]["window"] < 300
    assert result["warnings"][0]["code"] == "window_shortened"


def test_the_backtest_equals_the_forecast_served_as_of_each_origin(api, ticker):
    frame = bars(260, minutes=15)
    api.upload(ticker, frame.drop(frame.index[26 * 230 : 26 * 232]))  # with a gap in the data
    models = ["auto", "har-cj", "harp", "avg-mse"]
    plan = {"models": models, "horizons": [5], "window": 100, "mcs": {"draws": 100}}
    evaluation = api.run(f"/tickers/{ticker}/evaluations", plan)["id"]

    for model in models:
        path = api.rows(f"/evaluations/{evaluation}/forecasts", model=model)
        for row in (path[-24], path[-1]):
            served = api.variances(ticker, model=model, horizons=5, window=100, as_of=row["origin"])
            assert served == pytest.approx([row["forecast"]], rel=1e-9)
    weights = pd.DataFrame(api.rows(f"/evaluations/{evaluation}/weights", model="avg-mse"))
    assert list(weights.groupby("origin")["weight"].sum()) == pytest.approx([1] * len(path))


def test_many_tickers_are_fanned_out_and_one_that_fails_is_named(api, ticker):
    api.upload(ticker, daily(30))

    result = api.run("/evaluations", {**PLAN, "tickers": [*FRAMES, ticker], "models": ["auto"]})

    assert [(each["ticker"], each["code"]) for each in result["failures"]] == [
        (ticker, "insufficient_history")
    ]
    parts = [api.read(f"/evaluations/{part['id']}") for part in result["evaluations"]]
    ratios = [part["scores"][0]["qlike_ratio"] for part in parts]
    assert result["summary"][0]["mean_qlike_ratio"] == pytest.approx(np.mean(ratios))
    paths = api.rows(f"/evaluations/{result['id']}/forecasts", horizon=1)
    assert {row["ticker"] for row in paths} == FRAMES.keys()


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("evaluations", {"models": ["hra"]}, 422, "'har'"),
        ("evaluations", {"model": ["har"]}, 422, "'models'"),
        ("evaluations", {"models": [{"name": "har", "estimater": "wls"}]}, 422, "'estimator'"),
        ("evaluations", {"window": 1000}, 409, "window="),
        ("fits", {"model": "auto"}, 422, "evaluate"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(api, path, body, status, words):
    response = api.post(f"/v1/tickers/STUDY-A/{path}?wait=300", json=body)
    assert words in problem(response, status)["detail"]

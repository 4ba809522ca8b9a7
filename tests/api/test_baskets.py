"""Baskets over HTTP, on simulated bars and on real files."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest

from app.jobs import queueing
from app.jobs.execution import Worker, run_job
from app.services.baskets import definitions, following
from app.services.handlers import HANDLERS
from app.store import jobs
from app.store.paging import PageRequest
from tests.real_data import real_file
from tests.support import simulated
from tests.support.deployment import codes, problem
from tests.support.inline import InlineService
from volcast.baskets import measuring

COJUMP_DAY, COJUMP_BAR = "2022-02-01", "2022-02-01 13:00"


@cache
def correlated_bars(sessions, minutes=5):
    """Three tickers that share a factor. The first two jump together once."""
    factor, *others = (simulated.bars(sessions, minutes, seed) for seed in range(4))
    frames = []
    for index, own in enumerate(others):
        frame = own.copy()
        for column, since in (("open", "right"), ("close", "left")):
            frame[column] = (own[column] * factor[column]) ** 0.7
            jumped = frame["time"].searchsorted(pd.Timestamp(COJUMP_BAR), since)
            frame.loc[jumped:, column] *= 1.04 if index < 2 else 1
        frames.append(frame)
    return frames


def days(frame, first=None, last=None):
    dates = simulated.dates_of(frame)
    return frame[dates.isin(dates.unique()[first:last])]


def load(api, new_ticker, frames, **settings):
    members = [new_ticker() for _ in frames]
    for member, frame in zip(members, frames, strict=True):
        api.upload(member, frame)
    path = f"/baskets/{new_ticker()}"
    api.ok("PUT", path, {"tickers": members, **settings}, wait=300)
    return path, members


def checked_forecast(api, path, **query):
    """The forecast, once it is seen to be definite and to agree with the tickers' own."""
    served = api.read(f"{path}/forecast", wait=300, **query)
    matrices = np.array([each["covariance"] for each in served["forecasts"]])
    assert (matrices == matrices.mT).all()
    assert np.linalg.eigvalsh(matrices).min() > 0
    if served["model"] == "auto":
        asked = {**query, "as_of": served["as_of"]}
        own = [api.variances(member, **asked) for member in served["tickers"]]
        assert np.diagonal(matrices, axis1=1, axis2=2).T.tolist() == own
    return served


@pytest.fixture(scope="module")
def basket(api):
    frames = correlated_bars(190)
    members = ["BASKET.A", "BASKET.B", "BASKET:C"]
    for member, frame in zip(members, frames, strict=True):
        api.upload(member, frame)
    api.ok("PUT", "/baskets/m&m", {"tickers": [name.lower() for name in members]}, wait=300)
    return "/baskets/M&M", members


def test_the_measures_are_the_products_of_the_returns(api, basket):
    path, members = basket
    page = api.read(f"{path}/measures", start=COJUMP_DAY, limit=2)
    day, rest = page["data"][0], api.rows(f"{path}/measures", cursor=page["next"], matrices="")
    bars = [frame[simulated.dates_of(frame) == COJUMP_DAY] for frame in correlated_bars(190)]
    returns = np.diff(np.log([[each["open"].iloc[0], *each["close"]] for each in bars]))

    np.testing.assert_allclose(day["covariance"], returns @ returns.T, rtol=1e-9)
    assert day["cojumps"] == [{"time": "2022-02-01T18:05:00Z", "tickers": members[:2]}]
    assert day["jump"][0][1] == pytest.approx(np.log(1.04) ** 2, rel=0.2)
    assert page["data_versions"] == dict.fromkeys(members, 1)
    assert rest[0]["date"] == "2022-02-03"
    assert not any(row["cojump_detected"] for row in rest)

    file = api.get(f"/v1{path}/measures", params={"format": "csv", "psd": "threshold"})
    table = pd.read_csv(io.StringIO(file.text)).set_index(["date", "ticker_a", "ticker_b"])
    assert len(table) == 190 * 6
    assert table["covariance"][COJUMP_DAY, *members[1:]] == pytest.approx(day["covariance"][1][2])


def test_forecasts_agree_with_the_tickers_and_with_the_backtest(api, basket):
    path, members = basket
    checked_forecast(api, path)
    checked_forecast(api, path, model="har-tcja", psd="threshold")
    har = checked_forecast(api, path, model="har", horizons=1)["forecasts"][0]["covariance"]
    own = api.variances(members[0], model="har", horizons=1, window=500)
    assert [har[0][0]] == pytest.approx(own)

    *_, origin, outcome = api.rows(f"{path}/measures")
    request = {"models": ["auto"], "horizons": [1], "window": 100, "start": origin["date"]}
    evaluation = api.run(f"{path}/evaluations", request)
    served = api.read(f"{path}/forecast", as_of=origin["date"], horizons=1, window=100)
    error = np.subtract(outcome["covariance"], served["forecasts"][0]["covariance"])
    assert evaluation["scores"][0]["frobenius"] == pytest.approx(np.sum(error**2), rel=1e-8, abs=0)
    assert api.read(f"/evaluations/{evaluation['id']}") == evaluation

    fit = api.run(f"{path}/fits", {"model": "har-tcj", "horizons": [1]})
    assert [each["entry"] for each in fit["fits"][:2]] == [[members[0]] * 2, members[:2]]
    assert api.read(f"/fits/{fit['id']}") == fit


def test_risk_is_shared_among_the_members(api, basket):
    path, members = basket

    def figures(rows):
        return [[row["value_at_risk"], row["expected_shortfall"]] for row in rows]

    def risk(weights):
        return api.read(f"{path}/risk", weights=weights, wait=300)["risk"]

    for weight, side in ((1, "long"), (-1, "short")):
        own = api.read(f"/tickers/{members[2]}/risk", side=side)["risk"]
        np.testing.assert_allclose(figures(risk(f"basket:c:{weight}")), figures(own), rtol=1e-9)
    long, hedged = risk("0.6,0.4,0"), risk("0.6,0.4,-0.3")
    for row in hedged:
        np.testing.assert_allclose(np.sum(figures(row["contributions"]), axis=0), figures([row])[0])
    assert hedged[0]["total_variance"] < long[0]["total_variance"]
    assert set(api.read(f"{path}/risk", wait=300)["weights"].values()) == {1 / 3}
    for weights in ("1,2", "0,0,0", "nan,1,1", "1,BASKET.A:1", "BASKET.A:1,basket.a:2", ""):
        problem(api.get(f"/v1{path}/risk", params={"weights": weights}), 422, "invalid_weights")
    problem(api.get(f"/v1{path}/risk", params={"weights": "OTHER:1"}), 422, "unknown_member")


def test_a_basket_follows_its_members(api, new_ticker):
    frames = correlated_bars(190)[:2]
    path, (a, b) = load(api, new_ticker, [days(frame, 0, 8) for frame in frames])
    before = checked_forecast(api, path)
    assert "short_history" in codes(before)

    api.upload(a, days(frames[0], 8, 10))
    waiting = checked_forecast(api, path)
    assert (waiting["forecasts"], waiting["data_versions"]) == (before["forecasts"], {a: 2, b: 1})
    assert waiting["warnings"][0]["detail"].endswith(f"no later usable data for {b}.")

    api.upload(b, days(frames[1], 9, 10))
    corrected = days(frames[1], 3, 4).assign(close=lambda day: day["close"].round(1))
    correction = api.upload(b, corrected)
    fresh = f"/baskets/{new_ticker()}"
    api.ok("PUT", fresh, {"tickers": [a, b]})
    rows = api.rows(f"{path}/measures")
    assert rows == api.rows(f"{fresh}/measures")
    assert (rows[8]["status"], rows[8]["status_reason"]) == ("unusable", f"no data: {b}")
    assert checked_forecast(api, path)["forecasts"] == checked_forecast(api, fresh)["forecasts"]

    api.delete(f"/v1/uploads/{correction['upload_id']}", params={"wait": 300})
    assert checked_forecast(api, path, as_of=before["as_of"])["forecasts"] == before["forecasts"]

    assert api.delete(f"/v1/tickers/{b}").status_code == 204
    assert api.read(path)["state"] == "broken"
    problem(api.get(f"/v1{path}/forecast"), 409, "member_deleted")
    api.upload(b, days(frames[1], 0, 4))
    assert problem(api.get(f"/v1{path}/forecast"), 409, "insufficient_history")["sessions"] == 4

    assert api.delete(f"/v1{path}").status_code == 204
    problem(api.get(f"/v1{path}"), 404, "basket_not_found")
    listed = {f"/baskets/{row['basket']}" for row in api.rows("/baskets")}
    assert listed & {path, fresh} == {fresh}


def test_a_correction_reaches_the_fitted_correlations(api, new_ticker):
    a, b, c = (days(frame, 0, 110) for frame in correlated_bars(190))
    path, members = load(api, new_ticker, [days(a, 0, 109), b])
    before = checked_forecast(api, path)
    api.upload(members[0], days(a, 109))
    checked_forecast(api, path)
    api.upload(members[1], days(c, 60, 70))
    fresh = f"/baskets/{new_ticker()}"
    api.ok("PUT", fresh, {"tickers": members})

    kept, anew = (checked_forecast(api, each)["forecasts"][0]["weights"] for each in (path, fresh))
    assert kept == pytest.approx(anew, rel=1e-8)
    assert kept != pytest.approx(before["forecasts"][0]["weights"], rel=1e-3)


def test_other_bars_and_hours_are_measured_where_they_meet(embedded, new_ticker):
    api = embedded.client
    fine, other, _ = correlated_bars(8)
    coarse = other.groupby(other.index // 3).agg(
        {"time": "first", "open": "first", "close": "last"}
    )
    path, (a, b) = load(api, new_ticker, [fine, coarse])
    measures = api.read(f"{path}/measures")
    assert "mixed_bar_lengths" in codes(measures)
    assert (measures["data"][0]["n_returns"], measures["data"][0]["sampling_seconds"]) == (26, 900)

    api.ok("PUT", f"/tickers/{a}", {"calendar": "09:30-12:30 America/New_York Mon-Fri"})
    assert api.rows(f"{path}/measures")[0]["n_returns"] == 12
    assert {"mixed_calendars", "partial_overlap"} <= codes(checked_forecast(api, path))

    api.ok("PUT", f"/tickers/{b}", {"calendar": "13:00-16:00 America/New_York Mon-Fri"})
    assert "never all open" in problem(api.get(f"/v1{path}/forecast"), 409, "no_overlap")["detail"]


def test_members_that_cannot_be_measured_together_are_refused(embedded, new_ticker):
    api, (early, late, daily) = embedded.client, (new_ticker() for _ in range(3))
    api.upload(early, simulated.bars(3))
    api.upload(late, simulated.bars(3, start="2023-01-03"))
    api.upload(daily, simulated.daily(30), kind="daily")
    for members, status, code in (
        ([early, "NO.SUCH"], 404, "ticker_not_found"),
        ([early, early.lower()], 422, "duplicate_member"),
        ([early], 422, "invalid_request"),
        (None, 422, "invalid_request"),
        ([f"T{number}" for number in range(5000)], 422, "basket_too_large"),
        ([early, daily], 409, "needs_intraday_prices"),
        ([early, late], 409, "no_overlap"),
    ):
        problem(api.put("/v1/baskets/REFUSED", json={"tickers": members}), status, code)
    problem(api.get("/v1/baskets/REFUSED"), 404, "basket_not_found")


def test_uploads_share_one_update_which_measures_only_what_changed(runtime, tmp_path, monkeypatch):
    service, frames, members = InlineService(runtime), correlated_bars(8), ["A", "B", "C"]
    measured, measure = [], measuring.measure_session

    def upload(member, frame):
        frame.to_csv(tmp_path / "bars.csv", index=False)
        service.upload(tmp_path / "bars.csv", member)

    def update():
        """Run the one job that the uploads left, and count the sessions that it measured."""
        with runtime.database.lookup() as connection:
            [job] = jobs.page(connection, PageRequest(), state="queued").rows
        work = following.update_work("ABC")
        assert queueing.submit(runtime, work, share=True).id == job["id"]
        measured.clear()
        run_job(runtime, Worker("test", 1, HANDLERS), job["id"])
        return len(measured)

    def counted(*arguments):
        measured.append(1)
        while meanwhile:
            upload(*meanwhile.pop())
        return measure(*arguments)

    meanwhile = []
    monkeypatch.setattr(measuring, "measure_session", counted)
    for member, frame in zip(members, frames, strict=True):
        upload(member, days(frame, 0, 7))
    definitions.define(runtime, "ABC", {"tickers": members})
    assert update() == 7

    for member, frame in zip(members, frames, strict=True):
        upload(member, days(frame, 7, 8))
    meanwhile.append(("B", days(frames[0], 1, 2)))
    assert update() == 2  # the new day; then the correction that landed while it ran
    [view] = definitions.listing(runtime, PageRequest()).rows
    assert (view["state"], view["data_versions"]) == ("current", {"A": 2, "B": 3, "C": 2})


def test_real_ticks_give_a_forecast_from_five_days_and_a_refusal_from_one(embedded):
    api, members = embedded.client, ["LEAN.AIG", "LEAN.BAC", "LEAN.IBM", "LEAN.SPY"]
    for member in members:
        api.upload(member, real_file(f"ticks/lean_{member[5:]}_2013_trades.parquet"))
    api.ok("PUT", "/baskets/LEAN", {"tickers": members}, wait=300)
    for row in api.rows("/baskets/LEAN/measures", matrices="realized,correlation"):
        own = [api.measures(m, start=row["date"], end=row["date"])[0]["rv"] for m in members]
        assert np.diag(row["realized"]) == pytest.approx(own, rel=1e-9)
        assert row["synchronization"] == "refresh"
        assert 0.3 < row["correlation"][0][3] < 0.95
    assert "short_history" in codes(checked_forecast(api, "/baskets/LEAN"))

    api.upload(None, real_file("ticks/multi_ETF_AAA_BBB_2014_trades.csv"))
    api.ok("PUT", "/baskets/THREE", {"tickers": ["ETF", "AAA", "BBB"]})
    [day] = api.rows("/baskets/THREE/measures", matrices="correlation")
    assert np.min(day["correlation"]) > 0.5
    assert problem(api.get("/v1/baskets/THREE/forecast"), 409)["needed"] == 5


def test_real_funds_with_gaps_keep_the_correlations_of_their_daily_returns(embedded):
    api, members = embedded.client, ["SPXL", "TQQQ", "SOXL", "LABU"]
    for member in members:
        api.upload(member, real_file(f"bars/{member}_5min.parquet"))
    api.ok("PUT", "/baskets/FUNDS", {"tickers": members}, wait=300)
    rows = [r for r in api.rows("/baskets/FUNDS/measures", matrices="two_scale") if r["returns"]]
    total = np.sum([row["two_scale"] for row in rows], axis=0)
    daily = np.corrcoef([row["returns"] for row in rows], rowvar=False)

    np.testing.assert_allclose(total / np.sqrt(np.outer(*[np.diag(total)] * 2)), daily, atol=0.05)
    for model in ("auto", "har", "har-tcj", "har-tcja"):
        assert "thin_member" in codes(checked_forecast(api, "/baskets/FUNDS", model=model))
    request = {"models": ["auto", "har", "ewma-returns"], "horizons": [5]}
    auto, *rivals = api.run("/baskets/FUNDS/evaluations", request)["scores"]
    for loss in ("qlike", "min_variance"):
        assert auto[loss] < min(rival[loss] for rival in rivals)

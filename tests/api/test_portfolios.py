import io

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.portfolios.markets import daily_bars, figures, stock_paths, walk
from tests.support.deployment import codes, problem
from tests.support.processes import eventually

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

SINCE = {"start": "2023-01-03"}
POSITIONS = {"PF.A": 1e6, "PF.B": -4e5, "PF.L": 2.5e5}


@pytest.fixture(scope="module")
def frames(api):
    a, b, london, _ = stock_paths()
    made = {
        "PF.A": (daily_bars(a, **SINCE), "XNYS"),
        "PF.B": (daily_bars(b, **SINCE), "XNYS"),
        "PF.L": (daily_bars(london, "XLON", **SINCE), "XLON"),
        "USDZAR": (daily_bars(walk(0.006, 9), "FX", **SINCE), "FX"),
    }
    for name, (frame, calendar) in made.items():
        api.upload(name, frame, calendar=calendar)
    assert api.ok("PUT", "/tickers/PF.L", {"currency": "ZAc"})["currency"] == "ZAC"
    return made


@pytest.fixture(scope="module")
def book(api, frames):
    view = api.ok("PUT", "/portfolios/pf", {"currency": "usd", "positions": POSITIONS})
    assert (view["portfolio"], view["state"], view["as_of"]) == ("PF", "current", "2024-06-26")
    assert (view["gross"], view["net"], view["positions"]) == (1.65e6, 8.5e5, POSITIONS)
    return "/portfolios/PF"


def test_the_service_gives_the_librarys_figures(deployment, book, frames):
    members = {
        name: volcast.read(frame, calendar=calendar, currency="ZAR" if name == "PF.L" else None)
        for name, (frame, calendar) in frames.items()
    }
    local, other = volcast.portfolio(members, POSITIONS), {"PF.A": 5.0, "PF.L": -3.0}
    with volcast.Client(deployment.url) as desk:
        stored = desk.portfolio("pf")
        assert "PF" in desk.portfolios().index
        for verb, options in (
            ("risk", {}),
            ("risk", {"horizons": [3], "levels": [0.9], "as_of": "2024-03-03"}),
            ("risk", {"positions": other, "horizons": 10}),
            ("scenarios", {"as_of": "2024-03-01"}),
            ("covariance", {"horizon": 5}),
        ):
            served, own = (
                getattr(desk, verb)(stored, **options),
                getattr(volcast, verb)(local, **options),
            )
            pd.testing.assert_frame_equal(served, own, rtol=1e-9)
            assert served.attrs["warnings"] == own.attrs["warnings"]
        period = {"start": "2023-03-01", "end": "2023-03-31"}
        served, own = desk.stress(stored, **period), volcast.stress(local, **period)
        pd.testing.assert_frame_equal(served.worst, own.worst, rtol=1e-9)
        pd.testing.assert_series_equal(served.contributions, own.contributions, rtol=1e-9)
        served, own = desk.backtest(stored, 1, 0.99), volcast.backtest(local, 1, 0.99)
        pd.testing.assert_frame_equal(served.path, own.path, rtol=1e-9)
        assert list(served.scores["model"]) == ["auto", "riskmetrics", "historical"]
        tested = served.path.query("model == 'auto'").iloc[40]
        then = desk.risk(stored, 1, 0.99, as_of=tested["origin"])
        np.testing.assert_allclose(figures(then)[0], figures(tested.to_frame().T)[0].tolist(), 1e-9)


def test_a_positions_coming_earnings_are_listed_and_published(api, ticker):
    api.upload(ticker, daily_bars(stock_paths()[0], **SINCE))
    api.ok("PUT", f"/portfolios/{ticker}", {"positions": {ticker: 1e6}})
    table = f"symbol,kind,date,time\n{ticker},earnings,2024-06-27,AMC\n"
    assert api.post("/v1/events", content=table, params={"wait": 300}).status_code == 200
    own = api.read(f"/tickers/{ticker}/risk", horizons="1,5", levels=0.99)["risk"]
    published = api.read(f"/portfolios/{ticker}/risk", horizons="1,5", levels=0.99)

    listed = {
        "kind": "earnings",
        "date": "2024-06-27",
        "session": "2024-06-28",
        "tickers": [ticker],
    }
    assert published["issue_id"]
    assert [row["events"] for row in published["risk"]] == [[], [listed]]
    assert published["risk"][1]["value_at_risk"] == pytest.approx(1e6 * own[1]["value_at_risk"])


def test_long_tables_come_in_pages_and_files(api, book):
    for route, size in (("scenarios", None), ("covariance", 9)):
        whole = api.read(f"{book}/{route}")
        assert len(whole["data"]) == (size or 3 * whole["n_returns"])
        first = api.read(f"{book}/{route}", limit=4)
        second = api.rows(f"{book}/{route}", limit=4, cursor=first["next"])
        assert first["data"] + second == whole["data"][:8]
        file = api.get(f"/v1{book}/{route}", params={"format": "csv"}).text
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(file)), pd.DataFrame(whole["data"]))
    tag = api.get(f"/v1{book}/risk").headers["etag"]
    assert api.get(f"/v1{book}/risk", headers={"If-None-Match": tag}).status_code == 304


def test_what_was_published_is_kept_with_its_positions_and_data(api, new_ticker):
    names, path = [new_ticker(), new_ticker()], f"/portfolios/{new_ticker()}"
    rows = pd.concat(
        daily_bars(each, start="2024-01-02").assign(symbol=name)
        for name, each in zip(names, stock_paths(), strict=False)
    )
    api.upload(None, rows.query("date < '2024-06-26'"))
    held = dict.fromkeys(names, 1e6)
    api.ok("PUT", path, {"positions": held})
    api.ok("PUT", path, {"positions": held})
    first = api.read(f"{path}/risk")
    api.upload(None, rows.query("date == '2024-06-26'"))
    # Listing publishes nothing, so this waits for the job that the upload left.
    eventually(
        lambda: all(each["state"] != "updating" for each in api.rows("/portfolios")), "the update"
    )
    api.ok("PUT", path, {"positions": {names[0]: 2e6}})
    history = api.rows(f"{path}/risk-history", horizon=1, level=0.99)
    assert [(row["as_of"], row["positions_version"]) for row in history] == [
        ("2024-06-25", 1),
        ("2024-06-26", 1),
        ("2024-06-26", 2),
    ]
    said = api.read(f"{path}/risk-history/{history[0]['issue_id']}")
    assert (said["risk"], said["positions"]) == (first["risk"], held)
    assert said["data_versions"] == dict.fromkeys(names, 1)
    assert api.rows(f"{path}/risk-history", issued_by="2020-01-01") == []

    assert api.delete(f"/v1/tickers/{names[0]}").status_code == 204
    assert problem(api.get(f"/v1{path}/risk"), 409, "member_deleted")["tickers"] == names[:1]
    assert api.read(path)["state"] == "broken"
    api.upload(names[0], rows.query("symbol == @names[0]"))
    assert api.read(f"{path}/risk")["risk"][2]["value_at_risk"] == history[2]["value_at_risk"]
    assert api.delete(f"/v1{path}").status_code == 204
    problem(api.get(f"/v1{path}/risk-history"), 404, "portfolio_not_found")


def test_positions_come_as_a_table_and_faults_are_named(api, frames, ticker):
    path = f"/v1/portfolios/{ticker}"
    table = "Ticker;Market Value;Side\npf.a;1.000,5;long\nPF.B;400;short\nPF.A;99,5;long\n"
    view = api.put(path, content=table, params={"currency": "ZAR"}).json()
    assert (view["currency"], view["positions"]) == ("ZAR", {"PF.A": 1100, "PF.B": -400})
    assert "positions_added" in codes(view)

    missing = problem(api.put(path, json={"positions": {"PF.AA": 1}}), 404, "ticker_not_found")
    assert "'PF.A'" in missing["detail"]
    in_yen = {"currency": "JPY", "positions": POSITIONS}
    for response in (api.put(path, json=in_yen), api.post("/v1/portfolio-risk", json=in_yen)):
        assert problem(response, 409, "missing_rate")["rates"] == ["ZARJPY"]
    for content, code in (
        ('{"positions": {"PF.A": 1, "PF.A": 2}}', "invalid_positions"),
        ('{"positions": {"PF.A": 1, "pf.a": 2}}', "invalid_positions"),
        ('{"positions": {"PF.A": 0}}', "invalid_positions"),
        ('{"positions": {"PF.A": 1e300}}', "invalid_positions"),
        ('{"positions": {"PF.A": NaN}}', "invalid_request"),
        ('{"positions": {"PF.A": true}}', "invalid_request"),
        ('{"position": {"PF.A": 1}}', "unknown_field"),
        ('{"currency": "$"}', "invalid_currency"),
        ('{"positions": ', "invalid_request"),
        ("symbol,value\nPF.A,\n", "invalid_positions"),
        ("symbol,quantity\nPF.A,100\n", "missing_column"),
    ):
        problem(api.put(path, content=content), 422, code)
    assert api.get(path).json()["positions_version"] == 1

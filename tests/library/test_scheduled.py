"""What is promised of scheduled events and of the coming sessions, on a simulated stock."""

import json
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.support import simulated
from tests.support.deployment import VOLCAST, clean_environment

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

SESSIONS = 1200
DAYS = simulated.session_days(SESSIONS + 300, "2016-01-04")
# The sessions whose night holds earnings: they gap by 8%, and have four times the RV.
REPORTS = np.arange(10, len(DAYS), 63)
NEXT = REPORTS[REPORTS >= SESSIONS][0]
NOTICE = 8


def day(session):
    return str(DAYS[session].date())


def stock():
    table, past = simulated.daily(SESSIONS)[["date", "rv", "close"]], REPORTS[REPORTS < SESSIONS]
    table.loc[past, "rv"] *= 4
    gaps = np.zeros(SESSIONS)
    gaps[past] = 0.08 * (-1.0) ** np.arange(len(past))
    return table.assign(close=table["close"] * np.exp(gaps.cumsum()))


def earnings(sessions, announced=None):
    table = pd.DataFrame(
        {"symbol": "DUE", "kind": "earnings", "date": DAYS[sessions - 1], "time": "AMC"}
    )
    return table if announced is None else table.assign(announced=DAYS[announced])


STOCK, KNOWN = stock(), earnings(REPORTS)


def read(events):
    return volcast.read(STOCK, ticker="DUE", events=events)


@pytest.fixture(scope="module")
def prices():
    return read(KNOWN)


@pytest.fixture(scope="module")
def client(embedded):
    with volcast.Client(embedded.url) as desk, warnings.catch_warnings(action="ignore"):
        desk.upload_events(KNOWN)
        desk.upload("DUE", STOCK)
        yield desk


def served(prices, origin):
    asked = {"horizons": [1, 5, 22], "as_of": day(origin)}
    return volcast.forecast(prices, **asked), volcast.risk(prices, levels=0.99, **asked)


def test_the_eve_of_earnings_expects_the_gap_and_the_day_after_forgets_it(prices):
    def total(prices, origin):
        return volcast.forecast(prices, horizons=1, as_of=day(origin))["total_variance"][1]

    report, unaware = REPORTS[9], read(None)
    assert total(prices, report - 1) == pytest.approx(0.08**2, rel=0.5)
    assert total(unaware, report - 1) < 0.08**2 / 5
    assert total(prices, report) < 0.7 * total(unaware, report)


@pytest.mark.parametrize("kind", ["earnings", "a new kind"])
@pytest.mark.parametrize("ahead", [-40, 0, 1, 4])
def test_an_event_announced_after_an_origin_changes_nothing_at_it(prices, kind, ahead):
    origin = 600
    late = earnings(np.array([origin + ahead]), [origin + 1]).assign(kind=kind)
    with_late = read([KNOWN, late])

    for before, after in zip(served(prices, origin), served(with_late, origin), strict=True):
        pd.testing.assert_frame_equal(before, after, rtol=1e-12)
    if ahead > 1:
        before, after = (served(each, origin + 1)[1] for each in (prices, with_late))
        assert after["value_at_risk"][1] > before["value_at_risk"][1]


def test_a_backtest_is_what_would_have_been_served():
    short_notice = earnings(np.array([1094]), [1092])
    after_the_fact = earnings(np.array([1064]), [1104])
    macro = pd.DataFrame({"kind": "fomc", "date": DAYS[25::30], "announced": DAYS[20:-5:30]})
    prices = read([earnings(REPORTS, REPORTS - NOTICE), short_notice, after_the_fact, macro])
    horizons = [1, 5, 22]
    forecasts = volcast.evaluate(
        prices, ["auto"], horizons, window=1000, start=day(1060), mcs={"draws": 100}
    ).forecasts
    risks = volcast.backtest(prices, horizons, 0.99, start=day(1060), refit=1000).path

    # Either side of each announcement, and of the report of session 1081.
    for origin in (1072, 1073, 1080, 1081, 1091, 1092, 1093, 1103, 1104, 1129):
        forecast, risk = served(prices, origin)
        past_forecast, past_risk = (
            table[(table["model"] == "auto") & (table["origin"] == DAYS[origin])]
            for table in (forecasts, risks)
        )
        np.testing.assert_allclose(past_forecast["forecast"], forecast["variance"], rtol=1e-8)
        for name in ("value_at_risk", "expected_shortfall"):
            np.testing.assert_allclose(past_risk[name], risk[name], rtol=1e-8)


@pytest.mark.parametrize("origin", [20, 120, REPORTS[9] - 1, SESSIONS - 1])
def test_the_horizons_are_the_means_of_positive_days(prices, origin):
    horizons = np.array([1, 2, 5, 6, 22, 23, 66, 67, 252])
    found = volcast.forecast(prices, horizons=horizons, daily=True, as_of=day(origin))

    days = pd.DataFrame(found.attrs["daily"])
    assert list(days["date"]) == [day(origin + ahead) for ahead in range(1, 253)]
    for name in ("variance", "total_variance"):
        assert (days[name] > 0).all()
        np.testing.assert_allclose(days[name].cumsum()[horizons - 1], found[name] * horizons)
    alone = volcast.forecast(prices, horizons=23, as_of=day(origin))
    assert alone["variance"][23] == pytest.approx(found["variance"][23], rel=1e-10)


def test_a_horizon_lists_its_events_and_what_each_adds(prices):
    ahead = NEXT - SESSIONS + 1
    asked = {"horizons": [ahead - 1, ahead]}
    found = volcast.forecast(prices, **asked)
    without = volcast.forecast(read(earnings(REPORTS[REPORTS != NEXT])), **asked)

    [[], [event]] = found["events"]
    assert (event["date"], event["session"], event["night"]) == (day(NEXT - 1), day(NEXT), True)
    for name in ("variance", "total_variance"):
        added = ahead * (found[name] - without[name])[ahead]
        assert event[f"added_{name}"] == pytest.approx(added)
    [[], [of_risk]] = volcast.risk(prices, levels=0.99, **asked)["events"]
    pd.testing.assert_frame_equal(pd.DataFrame([of_risk]), pd.DataFrame([event]), atol=0)


def test_earnings_that_are_due_and_not_listed_are_missed_aloud():
    with pytest.warns(volcast.VolcastWarning, match="event_overdue"):
        volcast.risk(read(earnings(REPORTS[REPORTS < SESSIONS])))


def test_until_a_weekend_is_through_the_friday(prices):
    friday = SESSIONS + np.flatnonzero(DAYS[SESSIONS:].day_of_week == 4)[1]
    found = volcast.forecast(prices, until=DAYS[friday] + pd.Timedelta(days=2))
    pd.testing.assert_frame_equal(found, volcast.forecast(prices, horizons=friday - SESSIONS + 1))


def test_every_face_gives_the_same_days_and_events(embedded, client, prices, tmp_path):
    until, files = day(NEXT + 3), (tmp_path / "DUE.csv", tmp_path / "events.csv")
    for table, file in zip((STOCK, KNOWN), files, strict=True):
        table.to_csv(file, index=False)

    def command(*arguments):
        line = [VOLCAST, "forecast", "--until", until, "--daily", *arguments]
        return subprocess.check_output(line, env=clean_environment(), text=True)

    own = volcast.forecast(prices, until=until, daily=True)
    documents = [
        embedded.client.forecast("DUE", until=until, daily="true"),
        embedded.client.run("/tickers/DUE/forecasts", {"until": until, "daily": True}),
        json.loads(command("DUE", "--url", embedded.url, "--json")),
        json.loads(command("--file", files[0], "--events", files[1], "--json")),
    ]
    others = [
        client.forecast("DUE", until=until, daily=True),
        *map(volcast.results.forecast, documents),
    ]

    def parts(frame):
        [events] = frame["events"]
        return frame.drop(columns="events"), *map(pd.DataFrame, (events, frame.attrs["daily"]))

    for other in others:
        for theirs, ours in zip(parts(other), parts(own), strict=True):
            pd.testing.assert_frame_equal(theirs, ours, rtol=1e-9, atol=0, check_like=True)
    assert f"the night before {day(NEXT)}" in command("DUE", "--url", embedded.url)


@pytest.mark.parametrize("verb", ["forecast", "risk"])
def test_what_is_published_lists_its_events(client, prices, verb):
    own, published = getattr(volcast, verb)(prices), getattr(client, verb)("DUE")
    assert len(own["events"].sum()) >= 2
    pd.testing.assert_frame_equal(*(pd.DataFrame(f["events"].sum()) for f in (own, published)))


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"until": day(SESSIONS - 1)}, "invalid_horizon"),
        ({"until": day(SESSIONS + 252)}, "invalid_horizon"),
        ({"until": day(NEXT), "horizons": [1]}, "invalid_request"),
        ({"until": "soon"}, "invalid_request"),
    ],
)
def test_an_until_that_names_no_horizon_is_refused(client, prices, options, code):
    for face, subject in ((volcast, prices), (client, "DUE")):
        with pytest.raises(volcast.InputError) as caught:
            face.forecast(subject, **options)
        assert caught.value.code == code


def test_a_dummy_is_refused_as_exogenous_and_pointed_to_events():
    table = STOCK.assign(report=np.isin(np.arange(SESSIONS), REPORTS).astype(int))
    prices = volcast.read(table, columns="rv:rv,close:close,report:report")

    with pytest.raises(volcast.VolcastError, match="upload them as events") as caught:
        volcast.forecast(prices, {"name": "auto", "exogenous": ["report"]})
    assert caught.value.code == "unusable_exogenous"
    assert len(volcast.forecast(prices, {"name": "har", "exogenous": ["report"]}, 1)) == 1

"""A store of 0.1.0 is read again, and gets the corrected returns as a new data version."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from app.runtime import Runtime
from app.services.forecasts import listing, overview, risk, serving
from app.services.tickers.outdated import OutdatedError
from app.settings import Settings
from app.store.paging import PageRequest
from tests.releases import desk
from tests.releases.fixtures import Release
from tests.support.deployment import codes, served
from tests.support.processes import eventually
from tests.support.simulated import dates_of
from volcast import __version__
from volcast.tickers.risk import RiskRequest

RELEASE = Release("0.1.0")
THEN = RELEASE.read("answers")


@pytest.fixture
def settings(tmp_path):
    return Settings.model_construct(data_dir=RELEASE.unpack("store", tmp_path))


def version_then(ticker):
    return THEN["settings"][f"/tickers/{ticker}"]["data_version"]


def test_every_ticker_is_upgraded_once_without_being_asked_for(settings):
    def versions(client):
        return {row["software_version"] for row in client.rows("/tickers")}

    with served(settings, None) as client:
        eventually(lambda: versions(client) == {__version__}, "the upgrades")
    with served(settings, None) as client:
        raised = {
            t["ticker"]: t["data_version"] - version_then(t["ticker"])
            for t in client.rows("/tickers")
        }
        rows = client.measures("CRASH")
        warned = codes(client.read("/tickers/CRASH/risk"))
        basket = client.read("/baskets/PAIR/forecast", wait=300)

    assert raised == dict.fromkeys(desk.TICKERS, 1)
    true = np.log(desk.crash().groupby(dates_of(desk.crash()))["close"].last()).diff()
    np.testing.assert_allclose([row["return"] for row in rows[1:]], true[1:], atol=1e-12)
    assert ("doubtful_move" in warned, "suspected_split" in warned) == (True, False)
    assert basket["data_versions"] == {each: version_then(each) + 1 for each in desk.INTRADAY}


def test_until_its_turn_a_ticker_is_not_passed_off_as_current(settings):
    with closing(Runtime.open(settings)) as runtime:
        runtime.migrate()
        asked = serving.Asked(horizons=[1])
        listed = listing.many_forecasts(runtime, ["CRASH"], asked, PageRequest(1)).page.rows
        (summary,) = overview.table(runtime, ["CRASH"], PageRequest(), sparkline=False).page.rows

        assert "upgrade_pending" in codes(listed[0])
        assert summary["warnings"][0].code == "upgrade_pending"
        with pytest.raises(OutdatedError):
            serving.stored_forecast(runtime, "CRASH", serving.Asked())
        with pytest.raises(OutdatedError):
            risk.stored_risk(runtime, "CRASH", RiskRequest())


def test_a_read_or_an_upload_has_its_ticker_upgraded_first(settings, monkeypatch):
    monkeypatch.setattr("app.services.ingest.upgrading._QUEUED_AT_ONCE", 0)
    with served(settings, None) as client:
        answer = client.read("/tickers/CRASH/risk", wait=300)
        report = client.upload("OHLC", desk.daily_bars()[-1:].assign(high=500.0, low=20.0))
        untouched = client.read("/tickers/ALPHA")

    assert answer["software_version"] == __version__
    assert answer["data_version"] == version_then("CRASH") + 1
    assert report["data_version"] == version_then("OHLC") + 2
    assert untouched["software_version"] is None


@pytest.mark.parametrize("harm", ["deleted", "overwritten"])
def test_a_file_that_cannot_be_read_again_keeps_its_stored_rows(settings, harm):
    with closing(sqlite3.connect(settings.data_dir / "volcast.db")) as connection:
        query = "SELECT file_key FROM uploads JOIN tickers t ON t.id = ticker_id WHERE t.symbol IN "
        keys = [key for (key,) in connection.execute(query + "('BETA', 'DAILY', 'OHLC')")]
    for key in keys[1:]:
        (path,) = settings.data_dir.glob(f"**/{key}")
        path.unlink() if harm == "deleted" else path.write_bytes(b"\0\1")

    with served(settings, None) as client:
        for ticker in ("BETA", "DAILY", "OHLC"):
            path = f"/tickers/{ticker}/measures?fields=rv,open,close,return,overnight_return"
            now = client.get(f"/v1{path}").json()["data"]
            for row, then in zip(now, THEN["measures"][path]["data"], strict=True):
                assert row == pytest.approx(then)
            reports = client.rows(f"/tickers/{ticker}/uploads")
            assert any("upload_not_reread" in codes(report) for report in reports)


def test_the_risk_history_has_what_the_release_said_beside_its_correction(settings):
    with served(settings, None) as client:
        now = {
            row["ticker"]: row for row in client.rows("/risk", horizons=1, levels=0.99, wait=300)
        }
        for ticker in desk.TICKERS:
            then, rows = (
                THEN["correctable"][f"/tickers/{ticker}/risk"],
                client.rows(f"/tickers/{ticker}/risk-history"),
            )
            said = [row for row in rows if row["data_version"] == then["data_version"]]
            for row, figures in zip(said, then["risk"], strict=True):
                assert figures.items() <= row.items()
                assert (row["issued_at"], row["software_version"]) == (then["issued_at"], "0.1.0")
                assert codes(row) == codes(then) - {"stale"}
            assert rows[-1]["data_version"] == now[ticker]["data_version"] > then["data_version"]
        assert sorted(row["ticker"] for row in client.rows("/changes")) == sorted(desk.TICKERS)

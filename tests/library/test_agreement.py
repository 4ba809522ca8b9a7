"""The library, the client and plain HTTP give the same numbers, warnings and refusals."""

import dataclasses
import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.real_data import real_file
from tests.support.simulated import bars, daily

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

TABLES = {"LIB-A": bars(310, 15, seed=1), "LIB-B": bars(310, 15, seed=2), "LIB-SHORT": daily(3)}
PAIR = ["LIB-A", "LIB-B"]
STUDY = {"horizons": [1, 5], "window": 100, "mcs": {"draws": 100}}


@pytest.fixture(scope="module")
def client(embedded):
    with volcast.Client(embedded.url) as desk, warnings.catch_warnings(action="ignore"):
        for ticker, table in TABLES.items():
            desk.upload(ticker, table)
        desk.basket("LIB", PAIR, sampling_seconds=900)
        yield desk


@pytest.fixture(scope="module")
def subjects(client):
    """Each kind of subject, in memory and as the client names it."""
    with warnings.catch_warnings(action="ignore"):
        prices = {ticker: volcast.read(table, ticker=ticker) for ticker, table in TABLES.items()}
        pair = {ticker: prices[ticker] for ticker in PAIR}
        return {
            "ticker": (prices["LIB-A"], "lib-a"),
            "short": (prices["LIB-SHORT"], "LIB-SHORT"),
            "panel": (pair, PAIR),
            "basket": (volcast.basket(pair, sampling_seconds=900), client.basket("LIB")),
        }


def called(verb, subject, options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = verb(subject, **options)
    return result, sorted(w.message.code for w in caught if w.category is volcast.VolcastWarning)


def tables_of(result):
    members = vars(result) if dataclasses.is_dataclass(result) else {"": result}
    return {name: each for name, each in members.items() if isinstance(each, pd.DataFrame)}


def assert_same(own, served):
    assert any(len(table) for table in tables_of(served).values())
    for name, table in tables_of(served).items():
        pd.testing.assert_frame_equal(tables_of(own)[name], table, rtol=1e-9, atol=1e-18, obj=name)
    for name in ("as_of", "model", "stale", "options"):
        assert own.attrs.get(name) == served.attrs.get(name), name


@pytest.mark.parametrize(
    ("kind", "verb", "options"),
    [
        ("ticker", "measure", {"fields": "all"}),
        ("ticker", "measure", {"sampling_seconds": 1800, "start": date(2022, 3, 1), "limit": 50}),
        ("ticker", "jumps", {"alpha": 0.2}),
        ("ticker", "periodicity", {}),
        ("ticker", "signature", {"intervals": [900, 1800]}),
        ("ticker", "forecast", {}),
        ("ticker", "forecast", {"horizons": np.array([3]), "as_of": pd.Timestamp("2022-11-01")}),
        ("ticker", "forecast", {"model": {"name": "har", "estimator": "wls"}, "horizons": 10}),
        ("ticker", "risk", {"horizons": [1, 10], "levels": 0.99, "side": "short"}),
        ("ticker", "fit", {"model": "shar", "horizons": [1, 5]}),
        ("ticker", "fit", {"model": ["set:periodicity"], "horizons": 1}),
        ("ticker", "describe", {"jump_test": "bns"}),
        ("ticker", "evaluate", {"models": ["har", "auto"], **STUDY}),
        ("ticker", "backtest", {"horizons": 1, "levels": 0.95, "refit": 1000}),
        ("panel", "fit", {"horizons": 1}),
        ("panel", "evaluate", {"models": ["har", "shar"], **STUDY}),
        ("basket", "measure", {}),
        ("basket", "forecast", {}),
        ("basket", "risk", {"weights": {"LIB-A": 0.6, "LIB-B": -0.4}}),
        ("basket", "fit", {"model": ["har", "har-tcj"], "horizons": 1}),
        ("basket", "evaluate", {"models": ["auto", "har"], **STUDY}),
    ],
)
def test_the_library_and_the_client_agree(client, subjects, kind, verb, options):
    in_memory, named = subjects[kind]
    unpaged = {name: value for name, value in options.items() if name != "limit"}

    own, own_warnings = called(getattr(volcast, verb), in_memory, unpaged)
    served, served_warnings = called(getattr(client, verb), named, options)

    assert_same(own, served)
    assert own_warnings == served_warnings


def test_the_jump_summaries_agree(client, subjects):
    own, served = volcast.jump_summary(subjects["ticker"][0]), client.jump_summary("LIB-A")
    assert own["variation_shares"] == pytest.approx(served["variation_shares"], rel=1e-9)


def test_a_baskets_frame_holds_the_matrices_of_plain_http(embedded, subjects):
    [_, served] = embedded.client.read("/baskets/LIB/forecast", horizons="1,5")["forecasts"]

    frame = volcast.forecast(subjects["basket"][0], horizons=[1, 5])

    matrix = frame["covariance"].loc[5]
    assert list(matrix.index) == list(matrix.columns) == PAIR
    np.testing.assert_allclose(matrix, served["covariance"], rtol=1e-9)
    np.testing.assert_allclose(
        frame["volatility_annualized"].loc[5], served["volatility_annualized"], rtol=1e-9
    )


@pytest.mark.parametrize("real", [False, True], ids=["simulated", "SPY_1min"])
def test_a_data_frame_gives_what_its_file_gives_over_plain_http(embedded, client, ticker, real):
    file = real_file("bars/SPY_1min.csv.gz") if real else None
    frame = pd.read_csv(file) if file else TABLES["LIB-A"]
    api, path = embedded.client, f"/tickers/{ticker}"
    api.upload(ticker, file or frame)
    client.upload(f"{ticker}-2", frame)
    study = {"models": ["har", "auto"], **STUDY}
    expected = {
        "measure": api.rows(f"{path}/measures"),
        "forecast": api.forecast(ticker)["forecasts"],
        "risk": api.read(f"{path}/risk")["risk"],
        "evaluate": api.run(f"{path}/evaluations", study)["scores"],
    }

    for face, subject in ((volcast, volcast.read(frame)), (client, f"{ticker}-2")):
        for verb, rows in expected.items():
            call = getattr(face, verb)
            found = call(subject, **study).scores if verb == "evaluate" else call(subject)
            numbers = pd.DataFrame(rows).select_dtypes(float)
            assert len(numbers.columns) >= 4
            np.testing.assert_allclose(found[numbers.columns].astype(float), numbers, rtol=1e-9)


@pytest.mark.parametrize(
    ("kind", "verb", "options", "code"),
    [
        ("ticker", "forecast", {"horizon": 5}, "unknown_parameter"),
        ("ticker", "forecast", {"horizons": [0]}, "invalid_request"),
        ("ticker", "forecast", {"horizons": []}, "invalid_request"),
        ("ticker", "forecast", {"horizons": [1.5]}, "invalid_request"),
        ("ticker", "forecast", {"as_of": "01/02/2022"}, "invalid_request"),
        ("ticker", "forecast", {"as_of": pd.NaT}, "invalid_request"),
        ("ticker", "forecast", {"model": "hra"}, "unknown_model"),
        ("ticker", "risk", {"levels": [99]}, "invalid_request"),
        ("ticker", "risk", {"side": "flat"}, "invalid_request"),
        ("ticker", "measure", {"start": "2022-06-01", "end": "2022-05-01"}, "invalid_period"),
        ("ticker", "measure", {"fields": ["rvv"]}, "unknown_field"),
        ("ticker", "measure", {"sampling_seconds": 60}, "interval_too_fine"),
        ("ticker", "jumps", {"jump_test": "bns"}, "test_does_not_locate"),
        ("ticker", "evaluate", {"windw": 5}, "unknown_field"),
        ("ticker", "evaluate", {"scheme": "sliding"}, "invalid_request"),
        ("ticker", "backtest", {"levels": [1.5]}, "invalid_request"),
        ("basket", "risk", {"weights": [1, 2, 3]}, "invalid_weights"),
        ("short", "forecast", {}, "insufficient_history"),
    ],
)
def test_a_refusal_is_the_same_on_both_sides(client, subjects, kind, verb, options, code):
    refusals = []
    for face, subject in zip((volcast, client), subjects[kind], strict=True):
        with pytest.raises(volcast.VolcastError) as caught:
            getattr(face, verb)(subject, **options)
        refusals.append(caught.value)

    own, served = refusals
    assert (type(own), own.code, served.code) == (type(served), code, code)
    # A route has parameters of its own, such as `wait`, to list.
    assert own.detail.partition("Valid:")[0] == served.detail.partition("Valid:")[0]
    assert own.extra.items() <= served.extra.items()


def test_the_client_lists_configures_and_deletes(client):
    name = "^Lib&Co #1"
    client.upload(name, bars(3).to_csv(index=False).encode(), columns={"time": "time"})

    assert client.configure(name, sampling_seconds=600)["sampling_seconds"] == 600
    assert client.tickers().loc[name.upper(), "sessions"] == 3
    assert client.baskets().loc["LIB", "tickers"] == PAIR
    client.delete(name)
    with pytest.raises(volcast.NotFoundError):
        client.forecast(name)

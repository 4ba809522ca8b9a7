import json

from tests.cli.test_commands import volcast
from tests.support.simulated import daily


def test_the_batch_commands_print_the_services_numbers(embedded, ticker):
    def printed(*arguments):
        return volcast(*arguments, "--url", embedded.url).stdout

    embedded.client.upload(ticker, daily(400))
    [risk] = embedded.client.rows("/risk", tickers=ticker, horizons=1, levels=0.99)
    volatility = embedded.client.forecast(ticker)["forecasts"][0]["volatility_annualized"]

    for command in ("risk", "risk-history"):
        assert f"{risk['value_at_risk']:.2%}" in printed(command, ticker.lower())
    assert f"{volatility:.2%}" in printed("forecasts", ticker)
    changes = map(json.loads, printed("changes").splitlines())
    assert (ticker, risk["as_of"]) in {(each["ticker"], each["as_of"]) for each in changes}

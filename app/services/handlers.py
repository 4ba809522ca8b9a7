"""What runs for each kind of job. Whoever starts a worker hands it these."""

from app.jobs.context import Handler
from app.services.baskets import answers as baskets
from app.services.baskets import research as basket_research
from app.services.baskets import risk as basket_risk
from app.services.forecasts import risk, serving
from app.services.ingest import configuring, events, splitting, upgrading, uploading, withdrawing
from app.services.measures import serving as measures
from app.services.portfolios import answers as portfolios
from app.services.portfolios import publishing
from app.services.portfolios import studies as portfolio_studies
from app.services.research import backtests, evaluations, fits
from app.services.tickers import many

_HANDLERS: dict[str, Handler] = {
    "upload": uploading.run_upload,
    "split_upload": splitting.run_split_upload,
    "upload_part": splitting.run_part,
    "upgrade": upgrading.run_upgrade,
    "withdraw": withdrawing.run_withdrawal,
    "configure": configuring.run_configuration,
    "context_apply": configuring.run_context_change,
    "delete": configuring.run_deletion,
    "events": events.run_gathering,
    "events_store": events.run_storing,
    "events_remove": events.run_removal,
    "events_apply": events.run_applying,
    "measure": measures.run_measuring,
    "periodicity": measures.run_profile,
    "signature": measures.run_profile,
    "forecast": serving.run_forecast,
    "risk": risk.run_risk,
    "many_measures": many.for_each(measures.store_measures),
    "many_forecasts": many.for_each(serving.store_forecast),
    "many_risks": many.for_each(risk.store_risk),
    "many_tickers": many.run_gathering,
    "fit": fits.run_fit,
    "panel_fit": fits.run_fit,
    "evaluation": evaluations.run_evaluation,
    "evaluation_summary": evaluations.run_summary,
    "risk_backtest": backtests.run_backtest,
    "portfolio_update": publishing.run_update,
    "portfolio_risk": portfolios.run_risk,
    "portfolio_stress": portfolio_studies.run_stress,
    "portfolio_backtest": portfolio_studies.run_backtest,
    "basket_update": baskets.run_update,
    "basket_forecast": baskets.run_forecast,
    "basket_risk": basket_risk.run_risk,
    "basket_fit": basket_research.run_fit,
    "basket_evaluation": basket_research.run_evaluation,
}
HANDLERS = {kind: upgrading.upgrading_first(handler) for kind, handler in _HANDLERS.items()}

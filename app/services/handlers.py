"""What runs for each kind of job."""

from collections.abc import Callable

from app.jobs.context import JobContext, Outcome
from app.services import tickers, uploads
from app.services.baskets import handlers as baskets
from app.services.forecasts import serving
from app.services.ingest import uploading
from app.services.measures import profiles, reading
from app.services.research import evaluations, fits
from app.services.risk import handlers as risk

HANDLERS: dict[str, Callable[[JobContext], Outcome]] = {
    "upload": uploading.run_upload,
    "split_upload": uploading.run_split_upload,
    "withdraw": uploads.run_withdrawal,
    "configure": tickers.run_configuration,
    "delete": tickers.run_deletion,
    "measure": reading.run_measuring,
    "periodicity": profiles.run_periodicity,
    "signature": profiles.run_signature,
    "forecast": serving.run_forecast,
    "fit": fits.run_fit,
    "panel_fit": fits.run_panel_fit,
    "evaluation": evaluations.run_evaluation,
    "evaluation_summary": evaluations.run_summary,
    **baskets.HANDLERS,
    **risk.HANDLERS,
}

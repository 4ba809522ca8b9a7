"""Results as text for people. Tables go to standard output; progress and warnings do not."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress


def console(*, stderr: bool = False) -> "Console":
    """Markup is off, because tickers, labels and file names are the user's text."""
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 200
    return made


def progress_bars() -> "Progress":
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    output = console(stderr=True)
    return Progress(
        *(label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()),
        console=output,
        transient=True,
        disable=not output.is_terminal,
    )


def one_line(text: object) -> str:
    return "".join(char if char.isprintable() else " " for char in str(text))


def show_json(result: object) -> None:
    print(json.dumps(result, indent=2))


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.table import Column, Table

    columns = (Column(name, justify="right" if n else "left") for n, name in enumerate(headers))
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*map(one_line, row))
    console().print(one_line(title), table, sep="\n")


def show_warnings(warnings: Iterable[Mapping[str, Any]], label: str = "Warning") -> None:
    for warning in warnings:
        console(stderr=True).print(f"{label}: {one_line(warning['detail'])}", style="yellow")


def show_report(name: str, report: Mapping[str, Any]) -> None:
    days = f" ({report['first_session']} to {report['last_session']})" * bool(report["sessions"])
    dropped = ", ".join(f"{count:,} {reason}" for reason, count in report["dropped"].items())
    shown = ("calendar", "timezone", "stamp", "bar_seconds", "sampling_seconds", "units")
    assumed = ", ".join(f"{k}={v}" for k in shown if (v := report["assumptions"].get(k)))
    lines = [
        f"{name} -> {report['ticker']}: {report['rows_kept']:,} of {report['rows_read']:,} rows of "
        f"{report['kind']} in {report['sessions']:,} sessions{days}",
        f"  assumed: {assumed}",
        *([f"  dropped: {dropped}"] if dropped else []),
    ]
    console().print(*map(one_line, lines), sep="\n")
    show_warnings(report["warnings"])


def show_forecast(forecast: Mapping[str, Any]) -> None:
    rows = [
        (
            f"{each['horizon']}{' (guarded)' * each['guarded']}",
            each["end"],
            _number(each["variance"], ".3e"),
            _number(each["volatility_annualized"], ".1%"),
            _band(each),
            _number(each["total_volatility_annualized"], ".1%"),
        )
        for each in forecast["forecasts"]
    ]
    show_table(
        f"{forecast['ticker']}: {forecast['model']} forecast as of {forecast['as_of']}"
        f"{' (STALE)' * forecast['stale']}; volatilities are annualized",
        ("sessions", "through", "daily variance", "volatility", "5% to 95%", "with overnight"),
        rows,
    )
    _show_coming(forecast)
    show_warnings(forecast["warnings"])


def _show_coming(forecast: Mapping[str, Any]) -> None:
    longest = max(forecast["forecasts"], key=lambda each: each["horizon"])
    if events := longest.get("events"):
        rows = [
            (
                one_line(each["kind"]),
                f"{'the night before ' * each['night']}{each['session']}",
                _number(each["added_variance"], ".3e"),
                _number(each["added_total_variance"], ".3e"),
            )
            for each in events
        ]
        show_table("Coming events", ("kind", "when", "adds variance", "with overnight"), rows)
    if days := forecast.get("daily"):
        rows = [
            (
                each["date"],
                _number(each["variance"], ".3e"),
                _number(each["total_variance"], ".3e"),
                one_line(", ".join(each["events"])),
            )
            for each in days
        ]
        show_table("Coming sessions", ("date", "variance", "with overnight", "events"), rows)


def show_evaluation(evaluation: Mapping[str, Any]) -> None:
    plan = evaluation["specification"]
    ranked = sorted(evaluation["scores"], key=lambda s: (s["horizon"], s[plan["loss"]] or 9e99))
    for horizon, group in groupby(ranked, key=lambda score: score["horizon"]):
        scores = list(group)
        first = scores[0]
        show_table(
            f"Horizon {horizon}: {first['n']:,} origins, {first['first_origin']} to "
            f"{first['last_origin']}; a ratio under 1 beats {plan['benchmark']}",
            ("model", "QLIKE ratio", "MSE ratio", "R2 (oos)", "DM p-value", "in confidence set"),
            (
                (
                    score["model"],
                    *(_number(score[name], ".3f") for name in ("qlike_ratio", "mse_ratio")),
                    *(_number(score[name], ".3f") for name in ("r2_oos", "dm_pvalue")),
                    {True: "yes", False: "no", None: "-"}[score["in_mcs"]],
                )
                for score in scores
            ),
        )
    for failure in evaluation["failures"]:
        show_warnings([failure], f"Not run, {one_line(failure['model'])}")
    show_warnings(evaluation["warnings"])


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _band(forecast: Mapping[str, Any]) -> str:
    quantiles, volatility = forecast["quantiles"], forecast["volatility_annualized"]
    if not (quantiles and volatility):
        return "-"
    low, high = (
        volatility * (quantiles[q] / forecast["variance"]) ** 0.5 for q in ("0.05", "0.95")
    )
    return f"{low:.1%} to {high:.1%}"

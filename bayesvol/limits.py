"""Sizes beyond which a job is refused at once, well above any real use."""

from bayesvol.errors import BayesvolError

LIMITS = {
    "observations": (5_000_000, "Use a shorter sample."),
    "series": (200, "Use fewer series, or fit_many for one model of each."),
    "series in a full BEKK": (12, "Use fewer series, diagonal=True, or DCC."),
    "lags": (100, "Lower the order."),
    "lags of a long memory": (10_000, "Lower truncation or lags."),
    "states": (20, "Lower states."),
    "states with their memory": (
        4096,
        "Lower states, ar or min_duration, or use form='intercept'.",
    ),
    "parameters": (5000, "Use fewer series, lags or regressors, or method='two-step'."),
    "values in the likelihood": (100_000_000, "Use fewer observations, series, lags or states."),
    "values in a forecast": (100_000_000, "Lower paths or horizon."),
    "values in the draws": (100_000_000, "Lower draws, tune or chains."),
    "chains": (64, "Lower chains."),
    "values in a table": (250_000_000, "Keep fewer series or dates in the file."),
    "bytes in a file": (1_000_000_000, "Read it with pandas, and pass the columns that you need."),
}


def check_size(what: str, size: int) -> None:
    """Refuse a size past its limit, before anything that large is made."""
    most, fix = LIMITS[what]
    if size > most:
        raise BayesvolError(f"That is {size:,} {what}, and the limit is {most:,}. {fix}")

"""Sizes beyond which a job is refused at once, well above any real use."""

from bayesvol.errors import BayesvolError

# A colon tells apart limits on the same thing. Users see what comes before it.
LIMITS = {
    "observations": (5_000_000, "Use a shorter sample."),
    "series": (2000, "Use fewer series."),
    "series: together": (
        200,
        "Use fewer series, fit_many for one model of each, or Multivariate's method='composite'.",
    ),
    "series at given values": (500, "Use fewer series, or fit with method='composite'."),
    "series under a copula": (50, "Use fewer series, or dist='t' and no copula."),
    "series in a figure": (200, "Draw the columns of a table, or one series' forecast, instead."),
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
    "values in the likelihood: correlations": (
        100_000_000,
        "Use fewer observations or series, or Multivariate's method='composite'.",
    ),
    "values in a composite likelihood": (10_000_000, "Use fewer observations or series."),
    "correlations": (100_000_000, "Use covariance(date), betas(market), or name some pairs."),
    "covariances of estimates": (500_000_000, "Use std_errors() or summary()."),
    "values to simulate": (1_000_000_000, "Lower paths or horizon."),
    "values in a forecast": (100_000_000, "Lower paths or horizon."),
    "values in the draws": (100_000_000, "Lower draws, tune or chains."),
    "periods of a response": (1000, "Lower horizon."),
    "chains": (64, "Lower chains."),
    "values in a table": (250_000_000, "Keep fewer series or dates in the file."),
    "bytes in a file": (1_000_000_000, "Read it with pandas, and pass the columns that you need."),
}


def check_size(what: str, size: int) -> None:
    """Refuse a size past its limit, before anything that large is made."""
    most, fix = LIMITS[what]
    if size > most:
        raise BayesvolError(
            f"That is {size:,} {what.partition(':')[0]}, and the limit is {most:,}. {fix}"
        )

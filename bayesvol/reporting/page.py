"""An analysis as one HTML file that loads nothing else."""

import base64
import io
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from bayesvol.data import units
from bayesvol.data.dates import label, span
from bayesvol.errors import collected
from bayesvol.evaluation.tabulate import tabulate
from bayesvol.families.base import plain_method
from bayesvol.families.multivariate.fits import MultivariateFit
from bayesvol.families.regimes.description import switches
from bayesvol.families.regimes.fits import RegimeFit
from bayesvol.families.stochastic.fits import StochasticFit
from bayesvol.families.univariate.fits import UnivariateFit
from bayesvol.plots import backtest as figures
from bayesvol.plots.style import plain
from bayesvol.reporting import answer
from bayesvol.reporting.analysis import Analysis, Job
from bayesvol.results.estimate import METHODS
from bayesvol.results.fit import Fit
from bayesvol.results.tables import LONG
from bayesvol.summary import number, some

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PACKAGES = ("bayesvol", "pymc", "pytensor", "nutpie", "numba", "numpy", "scipy", "pandas")
PANELS = 6  # The most series to draw one by one.
WIDTH, HEIGHT = 5.6, 2.8  # Inches: narrow, so that a phone can show the labels.


class Picture(NamedTuple):
    caption: str
    png: str


def _picture(caption: str, drawn: "Axes | Figure") -> Picture:
    import matplotlib.pyplot as plt

    figure, buffer = drawn.get_figure(), io.BytesIO()
    assert isinstance(figure, plt.Figure)
    figure.set_size_inches(WIDTH, HEIGHT + 1.2 * (len(figure.axes) - 1))
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        for text in legend.get_texts():
            text.set_fontsize(7.5)
    figure.savefig(buffer, format="png", dpi=170, metadata={"Software": None})
    plt.close(figure)
    return Picture(caption, base64.b64encode(buffer.getvalue()).decode())


def _pictures(job: Job, found: Analysis) -> Iterator[Picture]:
    fan = found.forecast.plot((0.5, 0.9), history=40)
    yield _picture("The forecast, after the latest data.", fan)
    name, best = next(iter(found.fits.items()))
    if isinstance(best, UnivariateFit):
        yield _picture(
            f"The data, inside the band that {name} gives one period ahead.", best.plot()
        )
    elif isinstance(best, StochasticFit):  # Smoothing at every draw would take longer than the fit.
        central = best.model.fix(job.target, best.params, missing=job.missing)
        yield _picture(f"{name}: the hidden path, at the mean parameters.", central.plot())
    elif isinstance(best, RegimeFit):
        low = switches(best.model, "mean") and best.model.states > 1
        path = best.plot(regime="low growth" if low else None)
        yield _picture(f"{name}: what it finds in the data.", path)
    elif isinstance(best, MultivariateFit) and job.weights is not None:
        if getattr(best.model, "correlation", None) != "constant":
            yield _picture(f"Correlations under {name}.", best.plot_correlation())
        elif len(job.weights) <= PANELS:
            yield _picture(f"Each series' volatility under {name}.", best.plot())
    rows = found.backtest.table.query("model == @name").set_index("date")
    actual, limits = (rows[[k]].set_axis([name], axis=1) for k in ("actual", "value_at_risk"))
    drawn = figures.exceedances(actual, limits, units.label(job.target.name, job.y), job.level)
    drawn.axes[0].set_title("", loc="left")
    yield _picture(f"Out of sample: the outcomes, and the lower quantile from {name}.", drawn)
    if len(found.verdicts) > 1:
        caption = (
            f"Each rival's running gain in log score on {name}. A falling line is a worse model."
        )
        ax = found.backtest.plot_scores(name)
        ax.set_ylabel("Gain in log score")
        for text in ax.legend(
            frameon=False
        ).texts:  # Inside, since the names are too long for a row.
            text.set(**plain())
        yield _picture(caption, ax)


def _pvalue(value: float) -> str:
    return "" if value != value else "<0.001" if value < 0.001 else f"{value:.3f}"


def _verdicts(found: Analysis) -> list[pd.DataFrame]:
    """The ranking, and the tests of the tail. Any pool has the last row of each."""
    own = found.verdicts.assign(used=found.verdicts["included"].map({True: "yes", False: "no"}))
    if len(found.fits) > 1:
        own = pd.concat([own, found.verdict.to_frame("Their pool").T.assign(used="")])
    ranks = {
        "Used": own["used"],
        "Log score": own["log_score"].map("{:.4f}".format),
        "As good as the best": own["pvalue"].map(_pvalue),
    }
    tails = {
        f"Misses ({own['expected'].iloc[0]:.1f} due)": own["exceedances"].astype(int),
        "Right number": own["kupiec"].map(_pvalue),
        "No clusters": own["independence"].map(_pvalue),
        "Right depth": own["shortfall"].map(_pvalue),
    }
    return [pd.DataFrame(ranks), pd.DataFrame(tails)]


def _forecast(job: Job, found: Analysis) -> tuple[pd.DataFrame, list[str]]:
    summary = found.forecast.summary(job.level)
    table = summary.table.map(lambda value: f"{value:.3g}").rename(columns=str.capitalize)
    table.columns = [*table.columns[:4], *summary.table.columns[4:]]
    if job.plan.slow:
        table = table.iloc[:, :4]
        table["Chance of a fall"] = found.forecast.cdf([0.0] * job.horizon).map(answer.chance)
    noisy = [text for text in summary.sections["Warnings"] if text not in found.forecast.warnings]
    return table.rename(index=lambda date: label(date, table.index)), noisy * (not job.plan.slow)


def _parameters(fits: Mapping[str, Fit]) -> tuple[pd.DataFrame, str]:
    """A large model has only what its series share. Doubts about the errors go beneath."""
    summary = tabulate(fits)
    table, notes = (
        summary.table,
        [*(f"{fit.model}." for fit in fits.values()), *summary.sections["Notes"]],
    )
    listed = {f"{name}: {text}" for name, fit in fits.items() for text in fit.warnings}
    notes += [text for text in summary.sections["Warnings"] if text not in listed]
    if "growth_stay[0]" in table.index:
        notes.append("Means and scales count from 1, and a chain's states from 0, the low one.")
    if len(table) > 2 * LONG:
        labels = pd.Series(table.index).replace("", None).ffill()
        table = table[~labels.str.contains("[", regex=False).to_numpy()]
        notes.append("Each series' own parameters are left out, and so are the correlations.")
    return table, " ".join(notes)


def rendered(
    job: Job, found: Analysis, notes: list[str], doubts: list[str], code: str
) -> tuple[str, int]:
    """The page, and how many doubts it lists. `notes` and `doubts` are about the data."""
    with collected() as heard:
        said, (forecast, noisy) = answer.forecast(job, found), _forecast(job, found)
        pictures = list(_pictures(job, found))
        # Intervals side by side are too wide for a phone.
        apart = [{name: fit} for name, fit in found.fits.items()]
        parameters = [*map(_parameters, apart if job.weights is None else [found.fits])]
    y, environment = (
        job.y,
        Environment(
            loader=PackageLoader("bayesvol.reporting", "."),
            autoescape=True,
            undefined=StrictUndefined,
        ),
    )
    data = y.describe().T[["mean", "std", "min", "max"]].head(LONG).map(number)
    data = data.set_axis(["Mean", "SD", "Least", "Most"], axis=1)
    if job.weights is not None:
        data.insert(0, "Weight", [*map(number, job.weights[:LONG])])
    made = " of growth from levels" * bool(y.attrs)
    names = some(list(y.columns), 6)
    doubts = list(dict.fromkeys([*doubts, *found.doubts, *noisy, *heard]))
    page = environment.get_template("page.html").render(
        title=names if job.weights is None else f"A portfolio of {names}",
        sample=f"{len(y):,} {job.plan.period}s{made}, {span(y.index)}",
        answer=said,
        choice=answer.choice(job, found),
        doubts=doubts,
        limits=answer.limits(job, found),
        pictures=pictures,
        tail=f"{100 * (1 - job.level):g}%",
        refits=f"{job.plan.refit_every:,} {job.plan.period}s",
        method=METHODS[plain_method(job.plan.method)],
        forecast=forecast,
        verdicts=_verdicts(found),
        parameters=parameters,
        data=data,
        notes=notes,
        code=code,
        seed=job.seed,
        versions=", ".join(
            [f"Python {platform.python_version()}", *(f"{k} {version(k)}" for k in PACKAGES)]
        ),
    )
    return page, len(doubts)

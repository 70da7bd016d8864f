"""From the parts of a backtest to its result."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.evaluation.losses import with_losses
from bayesvol.evaluation.origin import SCORES, Plan
from bayesvol.evaluation.scores import Backtest
from bayesvol.evaluation.targets import PORTFOLIO, outcomes, unit_cautions, unscored
from bayesvol.evaluation.windows import Part
from bayesvol.forecasts.records import tail_of


def assembled(
    parts: Mapping[str, tuple[str, Part]],
    sample: Sample,
    span: range,
    plan: Plan,
    proxy: pd.DataFrame | None,
    cautions: Sequence[str],
) -> Backtest:
    """One table from each part and its model's name, with the losses that follow from it."""

    def frame(kind: str, *columns: str) -> pd.DataFrame:
        rows = [[name, *row] for name, part in parts.values() for row in part[kind]]
        return pd.DataFrame(rows, columns=["model", "origin", *columns]).astype({"origin": int})

    y, keys = plan.scored(sample).y, ["model", "series", "origin", "horizon"]
    names = list(dict.fromkeys(name for name, _ in parts.values()))
    series = [PORTFOLIO] if plan.portfolio else list(y.columns)
    grid = pd.MultiIndex.from_product([names, series, span, plan.horizons], names=keys)
    table = frame("rows", "series", "horizon", *SCORES).set_index(keys).reindex(grid).astype(float)
    table = table.reset_index().query(f"origin + horizon < {len(y)}").reset_index(drop=True)
    if not callable(plan.portfolio):  # Then the outcome is known even where a model failed.
        table["actual"] = outcomes(y, table, plan.cumulative)
    dates = y.index[(table["origin"] + table["horizon"]).to_numpy()]
    table.insert(list(table).index("variance"), "date", dates)
    measured = None if proxy is None else outcomes(proxy, table, plan.cumulative)
    if not (seen := seen_rows(y)).all():
        places = table["origin"].to_numpy(), table["horizon"].to_numpy()
        table["skipped"] = unscored(seen, *places, plan.cumulative)
    unused = ["joint_log_score"] if len(series) == 1 else []
    unused += [] if plan.event else ["event_probability", "event"]
    frames = (
        with_losses(table, tail_of(plan.level), measured).drop(columns=unused),
        frame("failures", "series", "reason"),
        frame("doubts", "doubt"),
    )
    return Backtest(
        *(f.assign(origin=y.index[f["origin"]]) for f in frames),
        level=plan.level,
        notes=sample.notes,
        cautions=[*cautions, *([] if measured is None else unit_cautions(table, measured))],
        cumulative=plan.cumulative,
        own_weights=callable(plan.portfolio),
    )

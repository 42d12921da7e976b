"""The table `predictions`, which has a row for each value that any predictor gives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.metrics import METRICS
from analysis.summary.accuracy import error_columns
from analysis.summary.means import PAIR, SERIES
from analysis.theory.predictors import predictors_in

SCORES = ["simulated", "error", "error_low", "error_high"]


def long_predictions(wide: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Turn a table with a column for each prediction into one with a row for each.

    ``keys`` are the columns that distinguish its rows, besides the pair and the series.
    A predictor that has several methods is named by the method of the row.
    If the table has simulated values, each row gets its value and the relative error, with a 95 % interval.
    """
    labels = [*keys, *PAIR, *SERIES]
    wide = wide.reset_index(drop=True)
    parts = []
    for predictor in predictors_in(wide.columns):
        names = wide.get(predictor.columns.get("method", ""), predictor.name)
        for metric, column in predictor.columns.items():
            if metric in METRICS and column in wide:
                part = wide[labels].assign(predictor=names, metric=metric, predicted=wide[column].astype(float))
                if metric in wide:
                    part = part.assign(
                        simulated=wide[metric].astype(float), **error_columns(wide, "error", column, metric)
                    )
                parts.append(part.astype({"predictor": object}).dropna(subset=["predictor", "predicted"]))
    columns = [*labels, "predictor", "metric", "predicted", *(SCORES if "availability" in wide else [])]
    table = pd.concat(parts).reindex(columns=columns, fill_value=np.nan)
    return table.sort_index(kind="stable", ignore_index=True).astype({"predictor": str})

"""The parts of an analysis of variance with repeated measures. Sums of squares are of type II."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import orth

from pipeline.report.statistics import LEVEL
from pipeline.report.tables import Block, Cell

Term = tuple[int, ...]  # the factors that it crosses
CORRECTION = "p (GG): with the Greenhouse-Geisser correction for unequal variances of the differences."


class Effect(NamedTuple):
    """A line of the table. What cannot be tested has NaN. ``p_gg`` has Greenhouse and Geisser's correction."""

    term: str
    df: int
    sum_sq: float
    f: float
    p: float
    df_error: int | None = None
    sum_sq_error: float = np.nan
    p_gg: float = np.nan


def design(codes: np.ndarray, terms: Sequence[Term]) -> np.ndarray:
    """Return a column of ones, and a column for each cell of each term. ``codes`` is [row, factor]."""
    cells = (np.unique(codes[:, term], axis=0, return_inverse=True)[1].ravel() for term in terms)
    return np.column_stack([np.ones(len(codes)), *(np.eye(cell.max() + 1)[cell] for cell in cells)])


def contrasts(codes: np.ndarray, terms: Sequence[Term], after: Sequence[Term]) -> np.ndarray:
    """Return [row, df], an orthonormal basis of what these terms explain ``after`` the others."""
    known, wanted = orth(design(codes, after), 1e-10), design(codes, terms)
    vectors, sizes, _ = np.linalg.svd(wanted - known @ (known.T @ wanted), full_matrices=False)
    return vectors[:, sizes > 1e-8]


def contrasts_of(term: Term, codes: np.ndarray, model: Sequence[Term]) -> np.ndarray:
    """Return the `contrasts` of one term, after all terms of the model that do not contain it."""
    return contrasts(codes, [term], [other for other in model if not set(term) <= set(other)])


def tested(term: str, effect: np.ndarray, residuals: np.ndarray, free: int) -> Effect:
    """Test an ``effect`` against the ``residuals``, which have a row for each instance.

    Both have a column for each contrast among the repeated measures. Each column of the residuals has ``free`` degrees
    of freedom.
    """
    spread, df, df_error = residuals.T @ residuals, effect.size, free * residuals.shape[1]
    sum_sq, error = (float(total) if total > 1e-18 else 0.0 for total in ((effect**2).sum(), np.trace(spread)))
    with np.errstate(all="ignore"):  # 0 / 0 is no test, and an effect without error is certain
        f = float(np.float64(sum_sq) / df / (error / df_error)) if df_error else np.nan
        epsilon = error**2 / (len(spread) * (spread**2).sum()) if error else 1.0
    p, p_gg = (float(stats.f.sf(f, share * df, share * df_error)) for share in (1, epsilon))
    return Effect(term, df, sum_sq, f, p, df_error, error, p_gg)


def effects_block(effects: Iterable[Effect]) -> Block:
    """Return the table for people."""
    head = [[Cell(text) for text in ("Term", "df", "Error df", "Sum of squares", "F", "p", "p (GG)")]]
    body = [
        [
            *map(Cell, (effect.term, str(effect.df), str(effect.df_error), f"{effect.sum_sq:.4g}")),
            Cell("" if np.isnan(effect.f) else f"{effect.f:.2f}"),
            *(Cell(p_value(p), p < LEVEL) for p in (effect.p, effect.p_gg)),
        ]
        for effect in effects
    ]
    return Block(head, body)


def p_value(p: float, with_sign: bool = False) -> str:
    """As papers print it."""
    return "-" * with_sign if p != p else "< 0.0001" if p < 1e-4 else "= " * with_sign + f"{p:.2g}"

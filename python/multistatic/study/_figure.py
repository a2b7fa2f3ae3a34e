"""The paper's three panels, and a fourth with the share of targets found."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .._files import printable
from ._methods import LABELS
from ._report import Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_STYLES = {
    "ml": ("#0072B2", "o"),
    "jevd": ("#D55E00", "s"),
    "mhr-sd": ("#009E73", "D"),
    "cpd-nls": ("#CC79A7", "v"),
    "cp-als": ("#E69F00", "P"),
}


def draw(rows: Sequence[Row], title: str, unit: str) -> Figure:
    figure = Figure(figsize=(9, 6.8), dpi=110, layout="constrained")
    panels = mae, rmse, cpu, found = figure.subplots(2, 2).ravel()
    for method in dict.fromkeys(row.method for row in rows):
        own = [row for row in rows if row.method == method]
        snrs = [row.snr_db for row in own]
        _curve(mae, method, snrs, [row.mae for row in own])
        _curve(rmse, method, snrs, [row.rmse for row in own])
        _curve(cpu, method, snrs, [1e3 * row.cpu_seconds for row in own])
        _curve(found, method, snrs, [100 * row.found for row in own])

    bounds = np.array(
        sorted({r.snr_db: (r.snr_db, r.mae_bound, r.rmse_bound) for r in rows}.values())
    )
    for axes, bound in ((mae, bounds[:, 1]), (rmse, bounds[:, 2])):
        axes.plot(bounds[:, 0], bound, "k--_", linewidth=1.1, label="Cramér-Rao bound")

    names = (
        ("(a) Direction error", "MAE (degrees)"),
        ("(b) Position error", f"RMSE ({printable(unit)})" if unit else "RMSE"),
        ("(c) CPU time", "Milliseconds a frame"),
        ("(d) Targets found", "Within 5 times the bound (%)"),
    )
    for axes, (heading, quantity) in zip(panels, names, strict=True):
        axes.set_title(heading, loc="left", fontsize=11)
        axes.set_xlabel("SNR (dB)")
        axes.set_ylabel(quantity, parse_math=False)
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
        if len(bounds) <= 10:
            axes.set_xticks(bounds[:, 0])
        if axes is not found:
            _logarithmic(axes)
    found.set_ylim(-3, 103)
    entries = {
        name: line
        for axes in (mae, rmse)
        for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(printable(title), parse_math=False)
    return figure


def _curve(axes: Axes, method: str, snrs: list[float], values: list[float]) -> None:
    colour, marker = _STYLES[method]
    axes.plot(snrs, values, color=colour, marker=marker, markersize=4.5, label=LABELS[method])
    if lost := [snr for snr, value in zip(snrs, values, strict=True) if np.isinf(value)]:
        axes.plot(
            lost,
            np.ones(len(lost)),
            "^",
            color=colour,
            transform=axes.get_xaxis_transform(),
            clip_on=False,
            label=f"{LABELS[method]}: infinite, from failures",
        )


def _logarithmic(axes: Axes) -> None:
    """With plain numbers on the ticks, and at least one whole decade."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 20 * low:
        axes.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())

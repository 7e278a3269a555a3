"""Lays the figures and charts out as a page."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from math import isinf, isnan, nan

import numpy as np

from app.backtest import summary
from app.backtest.fleet import Fleet
from app.backtest.replay import Forecasts
from app.backtest.report import cell_charts, fleet_charts
from app.backtest.scores import ALPHA, LATEST_LIVES, LEVEL, CellScore, MethodScore
from app.backtest.summary import ERROR_COLUMNS, LOG_COLUMNS, MAIN_COLUMNS, TIMELINESS_COLUMNS, Column, counted
from app.prognostics import quantiles
from app.prognostics.methods.registry import METHODS

MOST_CHARTED_CELLS = 8

_LEGEND = (
    ("seen", "Readings so far"),
    ("unseen", "Later readings"),
    ("fan", f"Median, 50% and {LEVEL:.0%} bands"),
    ("regeneration", "Regeneration"),
    ("end", "True end of life"),
    ("cone", f"True RUL ± {ALPHA:.0%}"),
    ("hit", "Median in cone"),
    ("near", "Outside"),
    ("missed", "Interval missed"),
)


def render(title: str, fleet: Fleet, scores: list[MethodScore]) -> str:
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    style += "".join(f"#pick-{index}:checked~#method-{index}{{display:block}}" for index in range(len(scores)))
    tabs = "".join(
        f'<input type="radio" name="method" id="pick-{index}"{"" if index else " checked"}>'
        f'<label for="pick-{index}">{escape(each.name)}</label>'
        for index, each in enumerate(scores)
    )
    grey = " Grey cells did not finish." if len(fleet.finished) < len(fleet.cells) else ""
    fade = _figure("Fade of the fleet", f"Five-point medians.{grey}", fleet_charts.fade_curves(fleet))
    panels = "".join(
        f'<div class="method" id="method-{index}">{_method(fleet, each, fade)}</div>'
        for index, each in enumerate(scores)
    )
    cautions = "".join(f"<li>{escape(note)}</li>" for note in summary.cautions(fleet, scores))
    facts = [
        counted(len(fleet.cells), "cell"),
        counted(fleet.readings, "reading"),
        f"rated {fleet.rated_capacity_ah:g} Ah",
        f"end of life at {fleet.eol_capacity_ah:g} Ah",
        *([f"{counted(len(fleet.rejected), 'row')} rejected"] if fleet.rejected else []),
    ]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Backtest of {escape(title)} · Cellspan</title><style>{style}</style></head><body>
<header><p class="brand">Cellspan <span>Backtest</span></p><h1>{escape(title)}</h1><p>{" · ".join(facts)}</p></header>
<main>
<section><p class="verdict">{escape(summary.verdict(scores))}</p><p class="note">{summary.protocol(fleet)}</p>
{_tiles(fleet, scores[0])}{f'<ul class="cautions">{cautions}</ul>' if cautions else ""}</section>
<section><h2>Methods compared</h2>{_comparison(fleet, scores)}</section>
<section><h2>Each method in detail</h2><div class="tabs">{tabs}{panels}</div></section>
<section><h2>How to read this</h2>{_glossary()}</section>
</main></body></html>
"""


def _tiles(fleet: Fleet, best: MethodScore) -> str:
    if not best.forecast_count:
        return ""
    figures, unit = best.figures, fleet.age_unit
    horizon = f"{figures['prognostic_horizon']:,.0f} {unit}"
    tiles = (
        ("Best method", best.name, f"{counted(best.forecast_count, 'forecast')} scored"),
        ("Mean error", f"{figures['mae']:,.0f} {unit}", f"{figures['error']:.1%} of life"),
        ("Coverage", f"{figures['coverage']:.0%}", f"of {LEVEL:.0%} intervals held the truth"),
        ("Prognostic horizon", horizon, f"ahead, errors stayed under {ALPHA:.0%} of life"),
    )
    items = "".join(f"<div><dt>{name}</dt><dd><b>{escape(value)}</b>{note}</dd></div>" for name, value, note in tiles)
    return f'<dl class="tiles">{items}</dl>'


def _table(first_titles: Sequence[str], columns: Sequence[Column], rows: Iterable[str]) -> str:
    head = "".join(f"<th>{title}</th>" for title in first_titles)
    head += "".join(f'<th title="{escape(column.meaning)}">{column.title}</th>' for column in columns)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="card scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _values(columns: Sequence[Column], figures: dict[str, float]) -> str:
    cells = []
    for column in columns:
        is_low = "coverage" in column.figure and figures.get(column.figure, nan) < summary.LOWEST_SOUND_COVERAGE
        cells.append(f'<td class="{"low" if is_low else ""}">{column.text(figures)}</td>')
    return "".join(cells)


def _comparison(fleet: Fleet, scores: list[MethodScore]) -> str:
    worst = max(each.figures.get("log_wis", 0) for each in scores) or 1
    names = [f"<th>{escape(each.name)}{'' if each.ranked else ' *'}</th>" for each in scores]
    shares = (each.figures.get("log_wis", 0) / worst for each in scores)
    bars = [f'<td class="bar"><i style="width:{share:.1%}"></i></td>' for share in shares]
    papers = (*ERROR_COLUMNS[:4], *TIMELINESS_COLUMNS, *ERROR_COLUMNS[4:])
    log_rows = (
        name + bar + _values(LOG_COLUMNS, each.figures) for name, bar, each in zip(names, bars, scores, strict=True)
    )
    main_rows = (name + _values(MAIN_COLUMNS, each.figures) for name, each in zip(names, scores, strict=True))
    paper_rows = (name + _values(papers, each.figures) for name, each in zip(names, scores, strict=True))
    return (
        '<p class="note">Best first, by weighted interval score (WIS): the shorter the bar, the better. '
        f"Coverage under {summary.LOWEST_SOUND_COVERAGE:.0%} is marked.</p>"
        f"{_table(['Method', ''], LOG_COLUMNS, log_rows)}"
        f"<h3>Through each cell's own life</h3>{_table(['Method'], MAIN_COLUMNS, main_rows)}"
        "<h3>The papers' metrics</h3>"
        f'<p class="note">MAE, RMSE, horizon and convergence are in {fleet.age_unit}. '
        f"Precision and recall are of regeneration.</p>{_table(['Method'], papers, paper_rows)}"
    )


def _figure(title: str, note: str, svg: str) -> str:
    return f"<figure><figcaption><b>{title}</b><span>{note}</span></figcaption>{svg}</figure>"


def _method(fleet: Fleet, score: MethodScore, fade: str) -> str:
    overview = (
        fade,
        _figure("Calibration", "Below the diagonal, intervals are too narrow.", fleet_charts.calibration(score)),
        _figure("Error through life", "Median, 50% and 90% of forecasts.", fleet_charts.error_through_life(score)),
    )
    charted, choice = _charted(score.cells)
    legend = "".join(f'<li><i class="key-{style}"></i>{text}</li>' for style, text in _LEGEND)
    columns = (*MAIN_COLUMNS, *ERROR_COLUMNS[:2], *TIMELINESS_COLUMNS[:2])
    rows = (
        f"<th>{escape(cell.forecasts.cell.id)}</th><td>{cell.forecasts.life:,.0f}</td>"
        f"<td>{len(cell.forecasts.regenerations)}</td>{_values(columns, cell.figures)}"
        for cell in score.cells
    )
    return (
        f'<p class="note">{escape(METHODS[score.name.split()[0]].description)}</p>'
        f'<div class="card overview">{"".join(overview)}</div>'
        f'<h3>Cell by cell</h3><p class="note">{choice}</p><ul class="legend">{legend}</ul>'
        f"{''.join(_cell(fleet, cell) for cell in charted)}"
        f"<details><summary>Figures for {counted(len(score.cells), 'finished cell')}</summary>"
        f"{_table(['Cell', 'Life', 'Regenerations'], columns, rows)}</details>"
    )


def _charted(cells: list[CellScore]) -> tuple[list[CellScore], str]:
    if len(cells) <= MOST_CHARTED_CELLS:
        return cells, "What the method said at a quarter, half and three quarters of life, and what followed."
    ordered = sorted(
        [cell for cell in cells if cell.scored.any()] or cells, key=lambda cell: cell.figures.get("wis", 0)
    )
    picks = np.unique(np.linspace(0, len(ordered) - 1, MOST_CHARTED_CELLS).round().astype(int))
    choice = f"{len(picks)} of {len(cells):,} cells, evenly spread from the best score to the worst."
    return [ordered[pick] for pick in picks], choice


def _cell(fleet: Fleet, score: CellScore) -> str:
    forecasts = score.forecasts
    facts = [f"life {forecasts.life:,.0f} {fleet.age_unit}", counted(len(forecasts.regenerations), "regeneration")]
    if score.scored.any():
        facts += [f"error {score.figures['error']:.1%}", f"coverage {score.figures['coverage']:.0%}"]
    fans = "".join(
        _figure(
            f"At age {forecasts.ages[origin]:,.0f}",
            _said(forecasts, origin),
            cell_charts.capacity_fan(fleet, forecasts, origin),
        )
        for origin in cell_charts.fan_origins(forecasts)
    )
    cone = _figure("RUL against truth", f"Medians and {LEVEL:.0%} intervals", cell_charts.rul_cone(fleet, forecasts))
    return (
        f'<article class="card"><h4>{escape(forecasts.cell.id)} <span>{" · ".join(facts)}</span></h4>'
        f'<div class="panels">{fans}{cone}</div></article>'
    )


def _said(forecasts: Forecasts, origin: int) -> str:
    interval = quantiles.interval(forecasts.quantiles[origin].tolist(), LEVEL)
    if isnan(interval[1]):
        return "Still warming up"
    if interval[2] == 0:
        return "Already judged to be at end of life"
    lower, median, upper = ("∞" if isinf(rul) else f"{rul:,.0f}" for rul in interval)
    return f"RUL {median} ({lower} to {upper}), truth {forecasts.life - forecasts.ages[origin]:,.0f}"


def _glossary() -> str:
    terms = "".join(
        f"<div><dt>{column.title}</dt><dd>{escape(column.meaning)}</dd></div>"
        for column in (*LOG_COLUMNS, *MAIN_COLUMNS, *ERROR_COLUMNS, *TIMELINESS_COLUMNS)
    )
    return (
        '<p class="note">Each forecast of remaining useful life (RUL) uses only the readings up to then. The true end '
        "of life is where the centred five-point median of capacity first falls to the threshold. The first table "
        "scores ages drawn from the fleet's median life, so that leaning early or late does not pay. The others score "
        f"every twentieth of each cell's own life, and count no forecast as over {LATEST_LIVES} true lives. Ranked "
        "methods are scored on the same forecasts: those at which none was warming up. The cold start of auto was "
        "fitted to public ageing data, so a backtest on that data flatters it.</p>"
        f'<dl class="glossary">{terms}</dl>'
    )

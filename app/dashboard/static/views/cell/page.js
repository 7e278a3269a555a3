// One cell: where it stands, what its forecast rests on, and the evidence.

import { get, getAll, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { ago, atAge, percent } from "../../core/format.js";
import { cohortLink } from "../../core/router.js";
import { resource } from "../../core/store.js";
import { downloadButton, levelOf, levelSelect, segments } from "../../components/controls.js";
import { eventMeaning, eventName, eventSize } from "../../components/event-list.js";
import { icon } from "../../components/icons.js";
import { card, pageHead } from "../../components/layout.js";
import { empty, notice, when } from "../../components/states.js";
import { statusBadge } from "../../components/status.js";
import { capacityChart } from "../../charts/capacity.js";
import { distributionChart } from "../../charts/distribution.js";
import { historyChart, onePerAge } from "../../charts/history.js";
import { riskForm } from "./risk.js";
import { restsOn, standing } from "./standing.js";

const EVENTS_SHOWN = 8;

// Fetched as one, so that a refresh never draws a new band beside an old figure.
async function loadCell(cell, level) {
  const base = path`cells/${cell.cell_id}`;
  const [forecast, band, distribution, history, readings, events, models] = await Promise.all([
    get(`${base}/rul`, { level }),
    get(`${base}/band`, { level }),
    get(`${base}/rul/distribution`),
    getAll(`${base}/rul/history`, { level }),
    getAll(`${base}/measurements`),
    getAll(`${base}/events`),
    getAll(path`cohorts/${cell.cohort_id}/models`),
  ]);
  return { forecast, band, distribution, history, readings, events, models };
}

export function cellView(cohort, cell, params) {
  const level = levelOf(params);
  const loaded = resource(`all of cell ${cell.cell_id}`, level, () => loadCell(cell, level));
  const forecast = loaded.data?.forecast;
  const { cohort_id, pack_id, cell_id } = cell;
  return [
    h("nav.crumbs", { "aria-label": "Breadcrumb" },
      h("a", { href: cohortLink(cohort_id) }, cohort_id),
      pack_id && [icon("next"), h("a", { href: cohortLink(cohort_id, "", { pack_id }) }, `Pack ${pack_id}`)]),
    pageHead([h("span", cell_id), " ", forecast && statusBadge(forecast)], forecast && latestReading(loaded.data),
      levelSelect(params),
      downloadButton("exports/measurements", { cell_id }, `${cell_id}-readings.csv`)),
    when(loaded, (data) => (data.forecast.age === null ? h("div.card", noReadings(data)) : evidence(cohort, cell, data, params)), 12),
  ];
}

function latestReading({ forecast: { age, rul, measured_at } }) {
  return age === null ? null : `Latest reading at ${atAge(age, rul.unit)}${measured_at ? `, ${ago(measured_at)}` : ""}`;
}

const noReadings = ({ readings }) =>
  empty("No readings to forecast from", readings.length ? `All were set aside. ${readings[0].note ?? ""}` : "Its forecast will appear after the first few.");

function evidence(cohort, cell, data, params) {
  const { forecast, distribution } = data;
  const living = forecast.end_of_life_age === null && distribution.quantiles.length > 0;
  const views = [["", "Whole life"], ["readings", "Readings"], ["recent", "Recent"]];
  const zoom = segments("Range", views.map(([view, text]) => ({ text, changes: { view }, current: view === (params.view ?? "") })));
  return [
    standing(cell, data),
    notice(forecast.doubtful ? "warn" : "info", restsOn(cohort, data)),
    card({ title: living ? "Capacity and forecast" : "Capacity", action: zoom }, capacityChart(data, params.view)),
    h("div.halves", living && distributionCard(data, params), historyCard(data), eventsCard(data, living)),
  ];
}

function distributionCard({ forecast, distribution }, params) {
  const beyond = 1 - (distribution.quantiles.findLast(({ rul }) => rul !== null)?.probability ?? 0);
  const note = beyond >= 0.01 ? `Up to ${percent(beyond)} lies beyond the forecast horizon, and is not drawn.` : "The chance that it ends in each span.";
  return card({ title: "Remaining life", note }, distributionChart(distribution, forecast.rul), riskForm(forecast, params));
}

function historyCard({ forecast, history, band }) {
  const issued = onePerAge(history, band.eol_capacity_ah, forecast.end_of_life_age);
  const note = "The end of life that each past forecast gave, as it was issued.";
  return card({ title: "How the forecast has moved", note }, issued.length > 1
    ? historyChart(issued, forecast)
    : empty("Too few past forecasts", "One is kept as readings arrive. A file of old readings brings only its last."));
}

function eventsCard({ events, forecast }, wide) {
  const latest = events.slice(-EVENTS_SHOWN).reverse();
  const note = events.length > EVENTS_SHOWN ? `The latest ${EVENTS_SHOWN} of ${events.length}` : null;
  const item = (event) => h("li", { key: event.event_id },
    h("div", eventName(event), h("div.note.indented", eventMeaning(event))),
    h("div.number", atAge(event.age, forecast.rul.unit), h("div.note", eventSize(event))));
  return card({ title: "Events", note, kind: wide && "spanning" },
    events.length ? h("ul.rows", latest.map(item)) : h("p.note", "Nothing out of the ordinary so far."));
}

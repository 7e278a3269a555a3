// One cell: where it stands, what its forecast rests on, and the evidence.

import { get, getAll, path, put, remove } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { ago, atAge, percent, whole } from "../../core/format.js";
import { cohortLink, linkWith } from "../../core/router.js";
import { refresh, resource, task } from "../../core/store.js";
import { downloadButton, levelOf, levelSelect, segments, taskButton } from "../../components/controls.js";
import { eventColumns } from "../../components/event-list.js";
import { icon } from "../../components/icons.js";
import { card, moreLink, pageHead, table } from "../../components/layout.js";
import { empty, errorNotice, notice, when } from "../../components/states.js";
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

export function cellView(cell, params) {
  const level = levelOf(params);
  const loaded = resource(`all of cell ${cell.cell_id}`, level, () => loadCell(cell, level));
  const forecast = loaded.data?.forecast;
  const { cohort_id, pack_id, cell_id } = cell;
  const retiring = task(`retire ${cell_id}`);
  return [
    h(
      "nav.crumbs",
      { "aria-label": "Breadcrumb" },
      h("a", { href: cohortLink(cohort_id) }, cohort_id),
      pack_id && [icon("next"), h("a", { href: cohortLink(cohort_id, "", { pack_id }) }, pack_id)],
    ),
    pageHead(
      [h("span", cell_id), " ", forecast && statusBadge(forecast)],
      forecast && latestReading(forecast),
      levelSelect(params),
      downloadButton("exports/measurements", { cell_id }, `${cell_id}-readings.csv`),
      retireButton(cell, retiring),
    ),
    errorNotice(retiring.error),
    when(
      loaded,
      (data) => (data.forecast.age === null ? h("div.card", noReadings(data)) : evidence(cell, data, params)),
      12,
    ),
  ];
}

function retireButton({ cell_id, retired }, state) {
  const onclick = () => state.run(() => (retired ? remove : put)(path`cells/${cell_id}/retirement`).finally(refresh));
  return taskButton("button.button", state, { onclick }, retired ? "Return to service" : "Retire", "Saving…");
}

function latestReading({ age, rul, measured_at, status }) {
  const reading =
    age !== null && `Latest reading at ${atAge(age, rul.unit)}${measured_at ? `, ${ago(measured_at)}` : ""}`;
  return [reading, status === "retired" && "Left out of plans and packs"].filter(Boolean).join(" · ");
}

const noReadings = ({ readings }) =>
  empty(
    "No readings to forecast from",
    readings.length ? `All were set aside. ${readings[0].note ?? ""}` : "Its forecast will appear after the first few.",
  );

function evidence(cell, data, params) {
  const { forecast, distribution } = data;
  const living = forecast.end_of_life_age === null && distribution.quantiles.length > 0;
  const views = [["", "Whole life"], living && ["readings", "So far"], ["recent", "Recent"]].filter(Boolean);
  const zoom = segments(
    "Range",
    views.map(([view, text]) => ({ text, changes: { view }, current: view === (params.view ?? "") })),
  );
  const issued = onePerAge(data.history, data.band.eol_capacity_ah, forecast.end_of_life_age);
  const hasHistory = issued.length > 1;
  const [history, events] = [historyCard(issued, forecast), eventsCard(data, params, { wide: living && hasHistory })];
  return [
    standing(cell, data),
    notice(forecast.doubtful ? "warn" : "info", restsOn(data)),
    card({ title: living ? "Capacity and forecast" : "Capacity", action: zoom }, capacityChart(data, params.view)),
    h("div.halves", living && distributionCard(data, params), hasHistory ? [history, events] : [events, history]),
  ];
}

function distributionCard({ forecast, distribution }, params) {
  const beyond = 1 - (distribution.quantiles.findLast(({ rul }) => rul !== null)?.probability ?? 0);
  const note =
    beyond >= 0.01
      ? `Up to ${percent(beyond)} lies beyond the forecast horizon, and is not drawn.`
      : "The chance that it ends in each span.";
  return card(
    { title: "Remaining life", note },
    distributionChart(distribution, forecast.rul),
    riskForm(forecast, params),
  );
}

function historyCard(issued, forecast) {
  const note = "The end of life that each past forecast gave, as it was issued.";
  return card(
    { title: "How the forecast has moved", note },
    issued.length > 1
      ? historyChart(issued, forecast)
      : empty(
          "Too few past forecasts",
          "Forecasts are kept as readings arrive. A history that came all at once has none.",
        ),
  );
}

function eventsCard({ events, forecast }, params, { wide }) {
  const latest = (params.events ? events : events.slice(-EVENTS_SHOWN)).toReversed();
  const action =
    events.length > EVENTS_SHOWN &&
    moreLink(
      linkWith({ events: params.events ? null : "all" }),
      params.events ? "Show the latest" : `Show all ${whole(events.length)}`,
    );
  const columns = eventColumns(forecast.rul.unit, { withMeaning: wide });
  return card(
    { title: "Events", action, kind: "flush" },
    events.length
      ? table({ label: "Events", columns, rows: latest, key: (event) => event.event_id })
      : empty("No events", "Nothing out of the ordinary so far."),
  );
}

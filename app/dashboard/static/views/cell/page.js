// One cell: where it stands, what its forecast rests on, and the evidence.

import { get, getAll, path, put, remove } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { ago, atAge, dotted, percent, whole } from "../../core/format.js";
import { cellLink, cohortLink, linkWith } from "../../core/router.js";
import { change, resource, task } from "../../core/store.js";
import { downloadButton, levelOf, levelSelect, segments, taskButton } from "../../components/controls.js";
import { eventColumns } from "../../components/event-list.js";
import { hasSensorFault, hidesFade } from "../../components/flags.js";
import { card, crumbs, moreLink, pageHead, table } from "../../components/layout.js";
import { readingUnit } from "../../components/reading-units.js";
import { empty, errorNotice, when } from "../../components/states.js";
import { statusBadge } from "../../components/status.js";
import { capacityChart } from "../../charts/capacity.js";
import { distributionChart } from "../../charts/distribution.js";
import { historyChart, onePerAge } from "../../charts/history.js";
import { lastSample } from "./last-sample.js";
import { healthForm, riskForm } from "./questions.js";
import { standing } from "./standing.js";
import { warnings } from "./warnings.js";
import { whyCard } from "./why.js";

const EVENTS_SHOWN = 8;
// Readings that span less than this share of the life to come would be a sliver of the whole chart.
const YOUNG_BELOW = 0.1;

// Fetched as one, so that a refresh never draws a new band beside an old figure.
async function loadCell(cell, level) {
  const base = path`cells/${cell.cell_id}`;
  const [forecast, band, distribution, history, readings, events, explanation] = await Promise.all([
    get(`${base}/rul`, { level }),
    get(`${base}/band`, { level }),
    get(`${base}/rul/distribution`),
    getAll(`${base}/rul/history`, { level }),
    getAll(`${base}/measurements`),
    getAll(`${base}/events`, { all_types: true }),
    get(`${base}/explanation`),
  ]);
  return { forecast, band, distribution, history, readings, events, explanation };
}

export function cellView(cell, cohort, params) {
  const level = levelOf(params);
  const loaded = resource(`all of cell ${cell.cell_id}`, level, () => loadCell(cell, level));
  const forecast = loaded.data?.forecast;
  const { cohort_id, pack_id, cell_id } = cell;
  const retiring = task(`retire ${cell_id}`);
  return [
    crumbs([cohortLink(cohort_id), cohort_id], pack_id && [cohortLink(cohort_id, "", { pack_id }), pack_id]),
    pageHead(
      [h("span", cell_id), " ", forecast && statusBadge({ ...forecast, flags: forecast.flags.slice(0, 1) })],
      forecast && latestReading(cell, forecast),
      levelSelect(params),
      downloadButton("exports/measurements", { cell_id }, `${cell_id}-readings.csv`),
      retireButton(cell, retiring),
      h("a.button", { href: cellLink(cell_id, "settings") }, "Edit or swap"),
    ),
    errorNotice(retiring.error),
    when(
      loaded,
      (data) => [
        warnings(data),
        data.forecast.age === null ? h("div.card", noReadings(cell, data)) : evidence(cell, cohort, data, params),
      ],
      12,
    ),
  ];
}

function retireButton({ cell_id, retired }, state) {
  const onclick = () => change(state, () => (retired ? remove : put)(path`cells/${cell_id}/retirement`));
  return taskButton("button.button", state, { onclick }, retired ? "Return to service" : "Retire", "Saving…");
}

function latestReading(cell, { age, rul, measured_at, status }) {
  const reading =
    age !== null && `Latest reading at ${atAge(age, rul.unit)}${measured_at ? `, ${ago(measured_at)}` : ""}`;
  return dotted(reading, lastSample(cell), status === "retired" && "Left out of plans and packs");
}

function noReadings(cell, { forecast, readings }) {
  const title = "No readings to forecast from";
  if (hidesFade(forecast))
    return empty(
      "Its health is unknown",
      "No fade can be seen in its samples so far. The battery may simply be as new.",
    );
  if (readings.length) return empty(title, `All were set aside. ${readings[0].note ?? ""}`);
  if (cell.last_sample)
    return empty("Samples received, but no reading yet", "A reading comes once a charge or discharge is over.");
  return empty(
    title,
    "Its forecast will appear after the first few. Raw samples give one for each finished charge or discharge.",
  );
}

const isYoung = ({ forecast: { age, rul }, band }) =>
  age - (band.past[0]?.age ?? age) < YOUNG_BELOW * (rul.median ?? rul.lower);

function evidence(cell, cohort, data, params) {
  const { forecast, distribution } = data;
  const scale = readingUnit(cell, cohort, data.readings);
  if (hidesFade(forecast)) return echoedSetting(cell, data, scale, params);
  const living = forecast.end_of_life_age === null && distribution.quantiles.length > 0;
  const shown = params.view ?? (living && isYoung(data) ? "readings" : "whole");
  const views = [["whole", "Whole life"], living && ["readings", "So far"], ["recent", "Recent"]].filter(Boolean);
  const zoom = segments(
    "Range",
    views.map(([view, text]) => ({ text, changes: { view }, current: view === shown })),
  );
  const issued = onePerAge(data.history, data.band.eol_capacity_ah, forecast.end_of_life_age);
  const hasHistory = issued.length > 1;
  const [history, events] = [historyCard(issued, forecast), eventsCard(data, params, { wide: living && hasHistory })];
  return [
    standing(cell, data, scale),
    card(
      { title: living ? `${scale.noun} and forecast` : scale.noun, action: zoom },
      capacityChart(data, scale, shown === "whole" ? null : shown),
      living && !hasSensorFault(forecast) && healthForm(forecast, params),
    ),
    whyCard(cell, data),
    h("div.halves", living && distributionCard(data, params), hasHistory ? [history, events] : [events, history]),
  ];
}

/** A flat line of health, and a long life forecast from it, would pass for a cell that does not age. */
function echoedSetting(cell, data, scale, params) {
  const note = "These repeat the capacity that the BMS is set to. They are not measurements of the cell.";
  const readingsOnly = { ...data, band: { ...data.band, past: [], projected: [] } };
  return [
    standing(cell, data, scale),
    card({ title: "Readings", note }, capacityChart(readingsOnly, scale)),
    eventsCard(data, params, { wide: true }),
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

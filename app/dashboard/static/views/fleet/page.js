// The fleet: the planner's three questions first, then the cells behind the answers.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { ampHours, count, percent } from "../../core/format.js";
import { cohortLink, go } from "../../core/router.js";
import { read } from "../../core/store.js";
import { eventList } from "../../components/event-list.js";
import { card, moreLink, pageHead } from "../../components/layout.js";
import { isSimulated } from "../../components/shell.js";
import { when } from "../../components/states.js";
import { healthChart } from "../../charts/health.js";
import { periodChart, periodName } from "../../charts/plan.js";
import { dropZone } from "../../components/drop-zone.js";
import { postReading } from "../../components/first-calls.js";
import { chooseFile } from "../import/page.js";
import { attentionCard, orderCard, trustCard } from "./answers.js";
import { cellsCard } from "./cells.js";

const LATEST_EVENTS = 6;

export function fleetView(cohort, params) {
  const summary = read(path`cohorts/${cohort.cohort_id}/summary`);
  const description = !isSimulated(cohort) && cohort.description && h("span.description", cohort.description);
  const head = pageHead(cohort.cohort_id, [description, settingsInWords(cohort, summary.data)]);
  if (summary.data?.cells === 0) return h("div.column", head, noCellsYet(cohort));

  const cells = cellsCard(cohort, summary.data, params);
  const plan = read(path`cohorts/${cohort.cohort_id}/plan`);
  return [
    head,
    h("div.thirds", attentionCard(cohort, summary), orderCard(cohort, plan), trustCard(cohort)),
    h("div.with-side", cells, h("div.side", planCard(cohort, plan), healthCard(cohort, summary), eventsCard(cohort))),
  ];
}

function noCellsYet(cohort) {
  const takeFile = (file) => {
    chooseFile(cohort.cohort_id, file);
    go(cohortLink(cohort.cohort_id, "import"));
  };
  return [
    card({ title: "No cells yet", note: "Cells are created by their first readings." }, dropZone(null, takeFile)),
    card({ title: "Or post readings from a gateway" }, postReading(cohort)),
  ];
}

function settingsInWords(cohort, summary) {
  const leadTimes = [
    cohort.lead_time_days && count(cohort.lead_time_days, "days"),
    cohort.lead_time_cycles && count(cohort.lead_time_cycles, "cycles"),
  ].filter(Boolean);
  const parts = [
    summary && count(summary.cells, "cells"),
    `Rated ${ampHours(cohort.rated_capacity_ah)}`,
    `End of life at ${ampHours(cohort.eol_capacity_ah)}`,
    leadTimes.length && `Lead time ${leadTimes.join(" or ")}`,
  ];
  return parts
    .filter(Boolean)
    .map((part) => part.replaceAll(" ", "\u00a0"))
    .join(" · ");
}

function planCard(cohort, plan) {
  const action = moreLink(cohortLink(cohort.cohort_id, "plan"), "Plan");
  const note = plan.data?.cells ? `Per ${periodName(plan.data)}, with the ${percent(plan.data.level)} interval` : null;
  return card(
    { title: "Ends of life ahead", note, action },
    when(plan, (data) => (data.cells ? periodChart(data, "short") : h("p.note", "No living cell has a forecast."))),
  );
}

function healthCard(cohort, summary) {
  const { soh_median, soh_p05, soh_p95 } = summary.data ?? {};
  const note = soh_median
    ? `Median ${percent(soh_median)}, and most from ${percent(soh_p05)} to ${percent(soh_p95)}`
    : null;
  return card(
    { title: "Health of cells in service", note },
    when(summary, ({ soh_histogram: bins }) =>
      bins.length
        ? healthChart(bins, cohort.eol_capacity_ah / cohort.rated_capacity_ah)
        : h("p.note", "No cell in service has a reading."),
    ),
  );
}

function eventsCard({ cohort_id, age_unit }) {
  const feed = read("events", { cohort_id, newest_first: true, limit: LATEST_EVENTS }, `latest of ${cohort_id}`);
  return card(
    { title: "Latest events", action: moreLink(cohortLink(cohort_id, "events"), "All events") },
    when(feed, ({ data }) => (data.length ? eventList(data, age_unit) : h("p.note", "Nothing has happened yet."))),
  );
}

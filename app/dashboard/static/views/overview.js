// The first page: every cohort, with its three answers.

import { path } from "../core/api.js";
import { h } from "../core/dom.js";
import { ago, count, dotted, NONE, noun, percent, whole } from "../core/format.js";
import { cohortLink, linkWith } from "../core/router.js";
import { readAll, readSeldom } from "../core/store.js";
import { paramSelect } from "../components/controls.js";
import { flagLook } from "../components/flags.js";
import { icon } from "../components/icons.js";
import { card, pageHead, stat, table, twoLines } from "../components/layout.js";
import { when } from "../components/states.js";
import { badge, STATUSES } from "../components/status.js";
import { leadingRecord, recordsOf, verdict } from "../components/verdict.js";
import { order } from "./fleet/order.js";
import { newCohortView } from "./new-cohort.js";

// Each row asks for its cohort's plan and track record, so a long list comes in parts.
const ROWS_AT_A_TIME = 20;
const SORTS = [
  ["", "By name"],
  ["attention", "Most in need first"],
];

export const mostInNeed = (rows) => rows.toSorted((one, other) => other.attention - one.attention);

export function overviewView(cohorts, params) {
  if (!cohorts.length) return newCohortView(cohorts);
  return [
    pageHead(
      "All cohorts",
      count(cohorts.length, "cohorts"),
      h("a.button", { href: "#/report" }, icon("print"), "Report"),
    ),
    when(readAll("overview"), (rows) => [totals(rows), cohortsCard(rows, params)], 8),
  ];
}

export function totals(rows) {
  const sum = (name) => rows.reduce((total, row) => total + row[name], 0);
  const cells = (title, number, note) => stat(title, whole(number), noun(number, "cells"), note);
  return h(
    "div.quarters",
    cells("Needs attention today", sum("attention"), `Of ${whole(sum("cells") - sum("retired"))} in service`),
    cells("At end of life", sum("end_of_life"), "Not yet retired or swapped"),
    cells("Replace soon", sum("replace_soon"), "May end within the lead time"),
    cells("Flagged", sum("flagged"), "Fading fast, silent, or with a faulty sensor"),
  );
}

function cohortsCard(all, { sort, shown }) {
  const rows = (sort ? mostInNeed(all) : all).slice(0, Number(shown) || ROWS_AT_A_TIME);
  return card(
    { title: "Cohorts", kind: "flush", action: all.length > 1 && paramSelect("sort", sort, SORTS, "Sort") },
    cohortsTable(rows),
    rows.length < all.length &&
      h(
        "div.pager",
        h("p.note", `The first ${whole(rows.length)} of ${whole(all.length)}.`),
        h("a.button", { href: linkWith({ shown: rows.length + ROWS_AT_A_TIME }) }, "Show more"),
      ),
  );
}

export function cohortsTable(rows) {
  const columns = [
    { title: "Cohort", kind: "cohort", cell: name },
    { title: "Needs attention today", kind: "needs", cell: needs },
    { title: "To order", phoneTitle: "To order", cell: toOrder },
    { title: "Can I believe this?", phoneTitle: "Track record", cell: trust },
    { title: "Median health", phoneTitle: "Median health", kind: "number", cell: health },
  ];
  return table({ label: "Cohorts", kind: "listing", columns, rows, key: (row) => row.cohort_id });
}

const name = ({ cohort_id, cells, retired, last_seen_at }) =>
  twoLines(
    h("a", { href: cohortLink(cohort_id) }, cohort_id),
    dotted(`${whole(cells - retired)} in service`, last_seen_at && `last heard ${ago(last_seen_at)}`),
  );

function needs(row) {
  const counted = (look, cells, filter) =>
    cells > 0 &&
    h(
      "a",
      { href: cohortLink(row.cohort_id, "", filter) },
      badge({ ...look, text: `${whole(cells)} ${look.text.toLowerCase()}` }),
    );
  const calm = row.healthy ? { ...STATUSES.ok, text: "Nothing" } : { ...STATUSES.warming_up, text: "No forecast" };
  return h(
    "div.badges",
    ["end_of_life", "replace_soon"].map((status) => counted(STATUSES[status], row[status], { status })),
    Object.entries(row.flag_counts).map(([flag, cells]) => counted(flagLook(flag), cells, { flag })),
    row.lead_time_not_applied > 0
      ? badge({ text: "Lead time cannot be applied", shape: "info", tone: "warn" })
      : !row.attention && badge(calm),
  );
}

const once = ({ data, error }, draw) => (data ? draw(data) : error ? NONE : h("span.skeleton", h("i")));

const toOrder = ({ cohort_id }) =>
  once(readSeldom(path`cohorts/${cohort_id}/plan`), (plan) => {
    const { spares, horizon } = order(plan);
    return twoLines(h("strong", count(spares, "spares")), horizon);
  });

const trust = ({ cohort_id }) =>
  once(readSeldom(path`cohorts/${cohort_id}/accuracy`), (accuracy) => {
    const record = leadingRecord(recordsOf(accuracy));
    if (!record) return "Untested";
    const { tone, shape, tooEarly } = verdict(record);
    const held = h("span.with-icon", icon(shape, tone), `${percent(record.coverage)} of intervals held`);
    return twoLines(
      tooEarly ? "Too early to judge" : held,
      `${record.replayed ? "replayed, " : ""}against ${record.of === "life" ? "ends of life" : "later health"}`,
    );
  });

const health = ({ soh_median, soh_lowest }) =>
  twoLines(percent(soh_median), soh_lowest !== null && `lowest ${percent(soh_lowest)}`);

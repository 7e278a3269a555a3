// The claims to expect under the cohort's warranty, and each cell's chance of being one.

import { path } from "../core/api.js";
import { h } from "../core/dom.js";
import {
  amount,
  atAge,
  capitalised,
  chance,
  count,
  forecastDate,
  healthAhead,
  healthAheadRange,
  inWords,
  NONE,
  noun,
  percent,
  range,
  whole,
} from "../core/format.js";
import { cellLink, cohortLink } from "../core/router.js";
import { readSeldom } from "../core/store.js";
import { hasWarranty, warrantyTerms } from "../components/cohort-words.js";
import { downloadButton, levelOf, levelSelect, paramSelect } from "../components/controls.js";
import { card, meter, pageHead, stat, twoLines } from "../components/layout.js";
import { PAGE_ROWS, pagedTable } from "../components/pager.js";
import { empty, when } from "../components/states.js";
import { badge } from "../components/status.js";

const SORTS = [
  ["probability", "Likeliest claim first"],
  ["ends_on", "Soonest to run out"],
  ["cell_id", "By name"],
];
// “Covered” is not green: it says that the terms still run, not that the cell will meet them.
const STANDINGS = {
  breached: { text: "Breached", shape: "stop", tone: "bad" },
  covered: { text: "Covered", shape: "clock", tone: "plain" },
  expired: { text: "Run out", shape: "minus", tone: "plain" },
  unknown: { text: "Unknown", shape: "info", tone: "warn" },
};

export function warrantyView(cohort, params) {
  const { cohort_id } = cohort;
  if (!hasWarranty(cohort)) {
    const settings = h("a.button", { href: cohortLink(cohort_id, "settings") }, "Enter the terms");
    const text = "Give the health that the maker promises, and for how many years or cycles.";
    return [pageHead("Warranty", "The claims to expect."), h("div.card", empty("No warranty is set", text, settings))];
  }
  const level = levelOf(params);
  return [
    pageHead("Warranty", `The maker promises ${warrantyTerms(cohort)}.`, levelSelect(params)),
    when(readSeldom(path`cohorts/${cohort_id}/warranty`, { level }), claimStats),
    cellsCard(cohort, level, params),
  ];
}

export function claimStats({ claims, level, breached, covered, expired, unknown, assumptions }) {
  const cells = (title, number, note) => stat(title, whole(number), noun(number, "cells"), note);
  const stats = h(
    "div.quarters",
    stat(
      "Claims to expect",
      amount(claims.expected),
      "in all",
      `${percent(level)} interval: ${range(claims.lower, claims.upper)}`,
    ),
    cells("Breached already", breached, "Too low while still covered"),
    cells("Still covered", covered, "The terms have not run out"),
    unknown
      ? cells("Cannot be judged", unknown, `Not counted in the claims${expired ? `. Another ${whole(expired)} outlasted the warranty` : ""}`)
      : cells("Run out", expired, "Ended with no breach"),
  );
  return [stats, assumptions.map(({ note, cells }) => h("p.note", h("strong", `${count(cells, "cells")}: `), note))];
}

function cellsCard({ cohort_id, age_unit }, level, { sort = "probability", cursor }) {
  const page = readSeldom(path`cohorts/${cohort_id}/warranty/cells`, { sort, level, cursor, limit: PAGE_ROWS });
  const action = h(
    "div.actions",
    paramSelect("sort", sort, SORTS, "Sort"),
    downloadButton("exports/warranty", { cohort_id, sort, level }, `${cohort_id}-warranty.csv`),
  );
  return card(
    { title: "Cells", kind: "flush", action },
    pagedTable(page, cursor, {
      label: "Warranty",
      kind: "stacking",
      columns: () => warrantyColumns(age_unit),
      key: (row) => row.cell_id,
      nothing: empty("No cells yet", "Cells are created by their first readings."),
    }),
  );
}

const warrantyColumns = (unit) => [
  {
    title: "Cell",
    kind: "name",
    cell: (row) => twoLines(h("a", { href: cellLink(row.cell_id) }, row.cell_id), row.pack_id),
  },
  {
    title: "Standing",
    kind: "status",
    cell: ({ standing }) => badge(STANDINGS[standing] ?? { ...STANDINGS.unknown, text: inWords(standing) }),
  },
  { title: "Health now", phoneTitle: "Health", kind: "number health", cell: healthNow },
  { title: "Chance of a breach", phoneTitle: "Breach", kind: "breach own-line", cell: breachChance },
  { title: "Runs out", kind: "optional", cell: (row) => runsOut(row, unit) },
  {
    title: "Health by then",
    kind: "number optional",
    cell: (row) =>
      row.soh_at_end_median === null
        ? NONE
        : twoLines(healthAhead(row.soh_at_end_median), healthAheadRange(row.soh_at_end_lower, row.soh_at_end_upper)),
  },
];

// A cell with a faulty sensor cannot be judged, and its health is not to be believed either.
const healthNow = ({ standing, soh }) => (standing === "unknown" ? NONE : percent(soh, 1));

function breachChance({ standing, probability, note }) {
  if (probability === null) return h("span.note", note ?? NONE);
  const text = standing === "covered" ? chance(probability) : percent(probability);
  return meter(text, probability);
}

function runsOut({ ends_on, ends_at_age }, unit) {
  const age = ends_at_age !== null && capitalised(atAge(ends_at_age, unit));
  return ends_on ? twoLines(forecastDate(ends_on), age) : age || NONE;
}

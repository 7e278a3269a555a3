// A report to print or to save as PDF: of one cohort, or of all.

import { h } from "../../core/dom.js";
import { date, today, whole } from "../../core/format.js";
import { readAll } from "../../core/store.js";
import { icon } from "../../components/icons.js";
import { card } from "../../components/layout.js";
import { when } from "../../components/states.js";
import { cohortsTable, mostInNeed, totals } from "../overview.js";
import { cohortSection } from "./cohort.js";

const COHORTS_LISTED = 20;
const COHORTS_IN_FULL = 10;

export const cohortReportView = (cohort) => sheet(cohortSection(cohort, "h1"));

export const serviceReportView = (cohorts) =>
  sheet(
    h("h1", "All cohorts"),
    when(readAll("overview"), (all) => {
      const rows = all.length > COHORTS_IN_FULL ? mostInNeed(all) : all;
      const inFull = rows.slice(0, COHORTS_IN_FULL).filter((row) => row.cells);
      const note =
        all.length > COHORTS_IN_FULL &&
        `Of ${whole(all.length)} cohorts, up to ${COHORTS_LISTED} are listed, most in need first. The first ${COHORTS_IN_FULL} follow in full.`;
      return [
        totals(all),
        card({ title: "Cohorts", note, kind: "flush" }, cohortsTable(rows.slice(0, COHORTS_LISTED))),
        inFull.map(({ cohort_id }) => {
          const cohort = cohorts.find((each) => each.cohort_id === cohort_id);
          return cohort && h("div.stack.new-page", { key: cohort_id }, cohortSection(cohort, "h2.title"));
        }),
      ];
    }),
  );

const sheet = (...content) => [
  h("div.sheet-actions", h("button.button.primary", { onclick: () => print() }, icon("print"), "Print or save as PDF")),
  h(
    "article.sheet.stack",
    h("p.sheet-head", h("strong", "Cellspan battery report"), h("span", date(today()))),
    content,
    h(
      "p.note",
      "A 90 % interval should hold the truth nine times in ten. Forecasts assume that use goes on as before, and do not foresee sudden failure.",
    ),
  ),
];

// How many cells will end in each coming period, and how many spares cover them.

import { path } from "../core/api.js";
import { h } from "../core/dom.js";
import { amount, count, date, percent, range, tenths, whole } from "../core/format.js";
import { cohortLink } from "../core/router.js";
import { read } from "../core/store.js";
import { downloadButton, field, paramInput, paramSelect } from "../components/controls.js";
import { card, pageHead, table } from "../components/layout.js";
import { empty, when } from "../components/states.js";
import { periodChart, periodName, periodTitle, totalChart } from "../charts/plan.js";

const CONFIDENCES = [0.5, 0.8, 0.9, 0.95, 0.99].map((share) => [share, percent(share)]);
const PERIODS = [6, 12, 24, 36, 60].map((periods) => [periods, `${periods} periods`]);

export function planView(cohort, params) {
  const { confidence = 0.9, periods = 12, span } = params;
  const plan = read(path`cohorts/${cohort.cohort_id}/plan`, { confidence, periods, span }, "in full");
  const usual = span || !plan.data ? "Automatic" : plan.data.as_of ? "By month" : amount(plan.data.periods[0].span_end);
  return [
    pageHead(
      "Replacement plan",
      plan.data?.planned ? basis(plan.data) : "Ends of life ahead, and the spares that cover them.",
      field("Confidence", paramSelect("confidence", confidence, CONFIDENCES)),
      field("Look ahead", paramSelect("periods", periods, PERIODS)),
      field(
        `Period in ${cohort.age_unit}`,
        paramInput("span", params, {
          type: "number",
          min: 1,
          max: 1e6,
          step: "any",
          placeholder: usual,
          class: "narrow",
        }),
      ),
      downloadButton(
        "exports/plan",
        { cohort_id: cohort.cohort_id, confidence, periods, span },
        `${cohort.cohort_id}-plan.csv`,
      ),
    ),
    when(plan, (data) => (data.planned ? details(data, plan.stale) : h("div.card", nothingToPlan(data))), 10),
  ];
}

function basis(plan) {
  const from = plan.as_of ? `the latest reading, on ${date(plan.as_of)}` : "each cell’s latest reading";
  const leftOut = [
    plan.warming_up && `${count(plan.warming_up, "cells")} still warming up`,
    plan.to_check && `${count(plan.to_check, "cells")} whose readings need a check`,
  ].filter(Boolean);
  const note = leftOut.length ? ` It leaves out ${leftOut.join(" and ")}.` : "";
  return `For ${count(plan.planned, "living cells")}, counted from ${from}.${note}`;
}

const nothingToPlan = (plan) =>
  empty(
    "No living cell has a usable forecast",
    `At end of life: ${whole(plan.end_of_life)}. Warming up: ${whole(plan.warming_up)}. To check: ${whole(plan.to_check)}. The plan covers cells that have a few readings and have not ended.`,
    h("a.button", { href: cohortLink(plan.cohort_id, "import") }, "Import readings"),
  );

export function planTable(plan, stale) {
  const interval = { title: `${percent(plan.level)} interval`, kind: "number soft" };
  const columns = [
    { title: "Period", cell: (period) => periodTitle(plan, period) },
    { title: "Expected to end", kind: "number optional", cell: (period) => tenths(period.expected) },
    { ...interval, kind: "number soft optional", cell: (period) => range(period.lower, period.upper) },
    { title: "Running total", kind: "number", cell: (period) => tenths(period.cumulative_expected) },
    { ...interval, cell: (period) => range(period.cumulative_lower, period.cumulative_upper) },
    { title: "Spares", kind: "number", cell: (period) => h("strong", whole(period.spares + plan.to_replace)) },
  ];
  const included = plan.to_replace ? `, plus ${count(plan.to_replace, "cells")} already at end of life` : "";
  const note = `Spares cover the running total with ${percent(plan.confidence)} confidence${included}.`;
  return card(
    { title: "What to order", note, kind: "flush" },
    table({ label: "Plan", columns, rows: plan.periods, stale }),
  );
}

function details(plan, stale) {
  return [
    h(
      "div.halves",
      card(
        {
          title: `Ends of life per ${periodName(plan)}`,
          note: "Of the cells now living. Their replacements are not counted.",
        },
        periodChart(plan),
      ),
      card(
        { title: "Running total", note: "Cells share the model’s error, and the interval allows for that." },
        totalChart(plan),
      ),
    ),
    planTable(plan, stale),
  ];
}

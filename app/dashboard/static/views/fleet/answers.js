// What needs attention today, how many cells to order, and whether to believe it.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { amount, count, date, month, noun, percent, range, whole } from "../../core/format.js";
import { cellLink, cohortLink } from "../../core/router.js";
import { read } from "../../core/store.js";
import { icon } from "../../components/icons.js";
import { card, figure, moreLink } from "../../components/layout.js";
import { when } from "../../components/states.js";
import { ENOUGH_CELLS, verdict } from "../../components/verdict.js";

// What the summary counts as silent.
const SILENT_HOURS = 168;
// A plan without dates has no quarters, so as many of its spans stand in.
const SPANS_TO_ORDER_FOR = 3;

const row = (name, value, href) =>
  h("li", h(href ? "a.row" : "div.row", { href }, h("span.with-icon", name), h("b", value)));

export function attentionCard(cohort, summary) {
  const link = (params) => cohortLink(cohort.cohort_id, "", params);
  const hasLeadTime = cohort.lead_time_days || cohort.lead_time_cycles;
  const action = !hasLeadTime && moreLink(cohortLink(cohort.cohort_id, "settings"), "Set a lead time");
  return card(
    { title: "Needs attention today", kind: "answer", action },
    when(summary, (counts) => {
      const due = counts.end_of_life + counts.replace_soon;
      return [
        figure(whole(due), `${noun(due, "cells")}, of ${whole(counts.cells - counts.retired)} in service`),
        h(
          "ul.answer-rows",
          row([icon("stop", "bad"), "At end of life"], whole(counts.end_of_life), link({ status: "end_of_life" })),
          hasLeadTime
            ? row(
                [icon("warning", "warn"), "May end within the lead time"],
                whole(counts.replace_soon),
                link({ status: "replace_soon" }),
              )
            : nextToEnd(cohort),
          row(
            [icon("clock", "plain"), "No reading for 7 days"],
            whole(counts.silent),
            link({ silent_for_hours: SILENT_HOURS }),
          ),
        ),
      ];
    }),
  );
}

function nextToEnd({ cohort_id, age_unit }) {
  const [cell] = read("cells", { cohort_id, status: "ok", limit: 1 }, `next of ${cohort_id}`).data?.data ?? [];
  if (!cell || cell.rul_median === null) return null;
  const name = [icon("warning", "warn"), h("span.clipped", `Next to end: ${cell.cell_id}`)];
  return row(name, `${range(cell.rul_lower, cell.rul_upper)} ${age_unit}`, cellLink(cell.cell_id));
}

/** The period that ends the calendar quarter after the plan's first month. */
function orderPeriod({ as_of, periods, unit }) {
  if (!as_of) {
    const period = periods[SPANS_TO_ORDER_FOR - 1];
    return { period, title: `Order for the next ${count(period.span_end, unit)}`, ending: "Expected by then" };
  }
  const monthsLeftInQuarter = (12 - Number(as_of.slice(5, 7))) % 3;
  const period = periods[monthsLeftInQuarter + 3];
  return { period, title: "Order for next quarter", ending: `Expected through ${month(period.month)}` };
}

export function orderCard(cohort, plan) {
  const { period, title, ending } = plan.data?.cells ? orderPeriod(plan.data) : { title: "Spares to order" };
  const action = moreLink(cohortLink(cohort.cohort_id, "plan"), "Plan");
  return card(
    { title, kind: "answer", action },
    when(plan, (data) => {
      const spares = (period?.spares ?? 0) + data.end_of_life;
      const ended = row("Already at end of life", whole(data.end_of_life));
      const leftOut = data.warming_up ? ` It leaves out ${count(data.warming_up, "cells")} still warming up.` : "";
      if (!period) {
        return [
          figure(whole(spares), noun(spares, "spares")),
          h("p.answer-text", `No living cell has a forecast, so this counts only those that have ended.${leftOut}`),
        ];
      }
      const interval = h("span.note", ` (${range(period.cumulative_lower, period.cumulative_upper)})`);
      return [
        figure(whole(spares), `${noun(spares, "spares")}, at ${percent(data.confidence)} confidence`),
        h(
          "ul.answer-rows",
          ended,
          row(ending, [amount(period.cumulative_expected), interval]),
          data.warming_up
            ? row("Left out, still warming up", whole(data.warming_up))
            : row("Counted from", data.as_of ? date(data.as_of) : "the latest readings"),
        ),
      ];
    }),
  );
}

export function trustCard({ cohort_id }) {
  const action = moreLink(cohortLink(cohort_id, "record"), "Track record");
  return card(
    { title: "Can I believe this?", kind: "answer", action },
    when(read(path`cohorts/${cohort_id}/accuracy`), (record) => {
      if (!record.count) {
        const text = "A forecast is scored when its cell ends. No cell here has ended after being given one.";
        return [figure("Untested", "on this cohort"), h("p.answer-text", text)];
      }
      const { shape, tone, title } = verdict(record);
      const held = `${percent(record.level)} intervals held the truth`;
      const tooEarly = tone === "info" && record.cells < ENOUGH_CELLS;
      return [
        tooEarly ? figure("Too early", "to judge") : figure(percent(record.coverage), `of past ${held}`),
        h(
          "ul.answer-rows",
          tooEarly ? row(`Past ${held}`, percent(record.coverage)) : row([icon(shape, tone), title]),
          row("Mean error, as a share of life", percent(record.error)),
          row("Finished cells scored", whole(record.cells)),
        ),
      ];
    }),
  );
}

// What needs attention today, how many cells to order, and whether to believe it.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { amount, count, date, noun, percent, range, whole } from "../../core/format.js";
import { cellLink, cohortLink } from "../../core/router.js";
import { read } from "../../core/store.js";
import { flagLook } from "../../components/flags.js";
import { icon } from "../../components/icons.js";
import { card, figure, moreLink } from "../../components/layout.js";
import { hasBar } from "../../components/life-bar.js";
import { notice, when } from "../../components/states.js";
import { leadingRecord, recordsOf, verdict } from "../../components/verdict.js";
import { order } from "./order.js";

const FLAGS_NAMED = 2;

const row = (name, value, href) =>
  h("li", h(href ? "a.row" : "div.row", { href }, h("span.with-icon", name), h("b", value)));

export const threeAnswers = (cohort, summary, plan) => [
  h("div.thirds", attentionCard(cohort, summary), orderCard(cohort, plan, summary), trustCard(cohort)),
  summary.data?.lead_time_not_applied > 0 && leadTimeNotice(cohort, summary.data),
];

const leadTimeNotice = ({ cohort_id }, { lead_time_not_applied }) =>
  notice(
    "warn",
    h("strong", `The lead time cannot be applied to ${count(lead_time_not_applied, "cells")}. `),
    "It is in days, and their readings have no times. Send times, or ",
    h("a.inline", { href: cohortLink(cohort_id, "settings") }, "give a lead time in cycles"),
    ".",
  );

function attentionCard(cohort, summary) {
  const link = (status) => cohortLink(cohort.cohort_id, "", { status });
  const hasLeadTime = cohort.lead_time_days || cohort.lead_time_cycles;
  const action = !hasLeadTime && moreLink(cohortLink(cohort.cohort_id, "settings"), "Set a lead time");
  return card(
    { title: "Needs attention today", kind: "answer", action },
    when(summary, (counts) => [
      figure(
        whole(counts.attention),
        `${noun(counts.attention, "cells")}, of ${whole(counts.cells - counts.retired)} in service`,
      ),
      h(
        "ul.answer-rows",
        row([icon("stop", "bad"), "At end of life"], whole(counts.end_of_life), link("end_of_life")),
        // A nought would claim that every cell was checked against the lead time.
        counts.replace_soon || (hasLeadTime && !counts.lead_time_not_applied)
          ? row(
              [icon("warning", "warn"), "May end within the lead time"],
              whole(counts.replace_soon),
              link("replace_soon"),
            )
          : nextToEnd(cohort),
        row([icon("flag", "warn"), h("span.clipped", flagsInWords(counts))], whole(counts.flagged), link("flagged")),
      ),
    ]),
  );
}

function flagsInWords({ flag_counts }) {
  const names = Object.keys(flag_counts).map((flag) => flagLook(flag).text.toLowerCase());
  return names.length && names.length <= FLAGS_NAMED ? `Flagged: ${names.join(", ")}` : "Flagged for a check";
}

function nextToEnd({ cohort_id, age_unit }) {
  const [cell] = read("cells", { cohort_id, status: "ok", limit: 1 }, `next of ${cohort_id}`).data?.data ?? [];
  if (!cell || !hasBar(cell) || cell.rul_median === null) return null;
  const name = [icon("warning", "warn"), h("span.clipped", `Next to end: ${cell.cell_id}`)];
  return row(name, `${range(cell.rul_lower, cell.rul_upper)} ${age_unit}`, cellLink(cell.cell_id));
}

function orderCard(cohort, plan, summary) {
  const { spares, title = "Spares to order", period, horizon } = plan.data ? order(plan.data) : {};
  return card(
    { title, kind: "answer", action: moreLink(cohortLink(cohort.cohort_id, "plan"), "Plan") },
    when(plan, (data) => {
      if (!period) {
        const text = "No living cell has a usable forecast, so this counts only those that have ended.";
        return [figure(whole(spares), noun(spares, "spares")), h("p.answer-text", text)];
      }
      const { cumulative_lower: lower, cumulative_upper: upper } = period;
      const interval = lower !== upper && h("span.note", ` (likely ${range(lower, upper)})`);
      const due = summary.data?.replace_soon ?? 0;
      const leftOut = data.warming_up + data.to_check;
      const why = [data.to_check && "to be checked", data.warming_up && "warming up"].filter(Boolean).join(" or ");
      return [
        figure(whole(spares), `${noun(spares, "spares")}, at ${percent(data.confidence)} confidence`),
        h(
          "ul.answer-rows",
          row("Already at end of life", whole(data.to_replace)),
          row(`Expected to end ${horizon}`, [amount(period.cumulative_expected), interval]),
          leftOut
            ? row(`Left out, ${why}`, whole(leftOut))
            : row("Counted from", data.as_of ? date(data.as_of) : "the latest readings"),
        ),
        due > period.spares && dueNote(due, horizon),
      ];
    }),
  );
}

/** The order looks to the end of a quarter, and “Replace soon” one lead time ahead, so the two can differ. */
const dueNote = (due, horizon) =>
  h(
    "p.note",
    h("strong", `Order now for the ${count(due, "cells")} marked “Replace soon”. `),
    `A spare ordered later may come too late. The figure above counts only likely ends ${horizon}.`,
  );

function trustCard({ cohort_id }) {
  const action = moreLink(cohortLink(cohort_id, "record"), "Track record");
  return card(
    { title: "Can I believe this?", kind: "answer", action },
    when(read(path`cohorts/${cohort_id}/accuracy`), (accuracy) => {
      const record = leadingRecord(recordsOf(accuracy));
      if (!record) return [figure("Untested", "on this cohort"), h("p.answer-text", whyUntested(accuracy))];
      const { shape, tone, title, tooEarly } = verdict(record);
      const held = `${record.replayed ? "replayed" : "past"} ${percent(record.level)} intervals held`;
      const ofLife = record.of === "life";
      return [
        tooEarly ? figure("Too early", "to judge") : figure(percent(record.coverage), `of ${held}`),
        h(
          "ul.answer-rows",
          tooEarly ? row(`Share of ${held}`, percent(record.coverage)) : row([icon(shape, tone), title]),
          row(
            ofLife ? "Mean error, as a share of life" : "Mean error in health",
            percent(record.error, ofLife ? 0 : 1),
          ),
          ofLife
            ? row("Finished cells scored", whole(record.cells))
            : row("Scored on later health, not on ends of life"),
        ),
      ];
    }),
  );
}

export const whyUntested = ({ replayed }) =>
  replayed.pending_cells
    ? `The histories of ${count(replayed.pending_cells, "cells")} are being replayed, to see how forecasts would have done.`
    : "A forecast is scored against later readings. No cell here has enough of them yet.";

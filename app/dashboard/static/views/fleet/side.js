// The small cards beside the fleet's list.

import { h } from "../../core/dom.js";
import { percent } from "../../core/format.js";
import { cohortLink } from "../../core/router.js";
import { read } from "../../core/store.js";
import { eventList, NOTABLE_TYPES } from "../../components/event-list.js";
import { card, moreLink } from "../../components/layout.js";
import { when } from "../../components/states.js";
import { healthChart } from "../../charts/health.js";
import { periodChart, periodName, totalChart } from "../../charts/plan.js";

const LATEST_EVENTS = 6;

export function planCard(cohort, plan) {
  const action = moreLink(cohortLink(cohort.cohort_id, "plan"), "Plan");
  // In a young fleet each period's interval is “none or one”, and only the running total says anything.
  const sparse = plan.data?.periods.every(({ upper }) => upper <= 1);
  const note =
    plan.data?.planned > 0 &&
    `${sparse ? "Running total" : `Per ${periodName(plan.data)}`}, with the ${percent(plan.data.level)} interval`;
  const draw = sparse ? totalChart : periodChart;
  return card(
    { title: "Ends of life ahead", note, action },
    when(plan, (data) => (data.planned ? draw(data, "short") : h("p.note", "No living cell has a usable forecast."))),
  );
}

export function healthCard(cohort, summary) {
  const { soh_median, soh_p05, soh_p95, to_check, cells, retired } = summary.data ?? {};
  const median = to_check === cells - retired ? "Readings are in doubt. Estimated median" : "Median";
  const note = soh_median
    ? `${median} ${percent(soh_median)}, and most from ${percent(soh_p05)} to ${percent(soh_p95)}`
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

export function eventsCard({ cohort_id, age_unit }) {
  const feed = read(
    "events",
    { cohort_id, types: NOTABLE_TYPES, newest_first: true, limit: LATEST_EVENTS },
    `latest of ${cohort_id}`,
  );
  return card(
    { title: "Latest alerts", action: moreLink(cohortLink(cohort_id, "events"), "All events") },
    when(feed, ({ data }) =>
      data.length ? eventList(data, age_unit) : h("p.note", "Nothing has called for action yet."),
    ),
  );
}

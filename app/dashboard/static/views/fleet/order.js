// How many spares to order, from a plan.

import { count, month } from "../../core/format.js";

// A plan without dates has no quarters, so as many of its spans stand in.
const SPANS_TO_ORDER_FOR = 3;

/** `period` ends the calendar quarter after the plan's first month. It is absent if no living cell is planned for. */
export function order({ planned, to_replace, as_of, periods, unit }) {
  if (!planned) return { spares: to_replace, title: "Spares to order" };
  const monthsLeftInQuarter = as_of && (12 - Number(as_of.slice(5, 7))) % 3;
  const period = periods[as_of ? monthsLeftInQuarter + 3 : SPANS_TO_ORDER_FOR - 1];
  const horizon = as_of ? `through ${month(period.month)}` : `within ${count(period.span_end, unit)}`;
  const title = as_of ? "Order for next quarter" : `Order for the next ${count(period.span_end, unit)}`;
  return { spares: period.spares + to_replace, title, period, horizon };
}

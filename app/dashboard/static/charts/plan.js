// The plan: ends of life in each period, and their running total.

import { amount, count, month, percent, range, shortMonth, whole } from "../core/format.js";
import { chart } from "./chart.js";

export const periodName = (plan) => (plan.as_of ? "month" : count(plan.periods[0].span_end, plan.unit));

export function periodTitle({ periods, unit }, period) {
  if (period.month) return month(period.month);
  return `${amount(period.span_end - periods[0].span_end)}–${amount(period.span_end)} ${unit}`;
}

function axes(plan, most) {
  const { periods, as_of, unit } = plan;
  const monthTick = ({ month: iso }) => `${shortMonth(iso)} ’${iso.slice(2, 4)}`;
  return {
    x: {
      range: [-0.6, periods.length - 0.4],
      ticks: periods.map((_, index) => index),
      format: (index) => (as_of ? monthTick(periods[index]) : amount(periods[index].span_end)),
      label: as_of ? undefined : `Up to this many ${unit} from now`,
      space: 56,
    },
    y: { range: [0, 1.08 * Math.max(most, 1)], format: whole, whole: true },
  };
}

const pointsOf = (plan, ...names) => plan.periods.map((period, index) => [index, ...names.map((name) => period[name])]);
const stopsOf = (plan, rows) =>
  plan.periods.map((period, x) => ({ x, title: periodTitle(plan, period), rows: rows(period) }));

export function periodChart(plan, kind) {
  const interval = `${percent(plan.level)} interval`;
  return chart(
    `Ends of life per ${periodName(plan)}`,
    {
      ...axes(plan, Math.max(...plan.periods.flatMap((period) => [period.upper, period.expected]))),
      layers: [
        { kind: "bars", name: "Expected", colour: "bar", width: 0.68, points: pointsOf(plan, "expected") },
        { kind: "whiskers", name: interval, colour: "text-soft", points: pointsOf(plan, "lower", "upper") },
      ],
      stops: stopsOf(plan, (period) => [
        ["Expected", amount(period.expected)],
        [interval, range(period.lower, period.upper)],
      ]),
    },
    kind,
  );
}

export function totalChart(plan, kind) {
  const interval = `${percent(plan.level)} interval`;
  const last = plan.periods.at(-1);
  const totals = [
    { kind: "line", name: "Expected", colour: "accent", points: pointsOf(plan, "cumulative_expected") },
    { kind: "band", name: interval, colour: "band", points: pointsOf(plan, "cumulative_lower", "cumulative_upper") },
  ];
  const enough = `Enough with ${percent(plan.confidence)} confidence`;
  const spares = { kind: "marks", shape: "diamond", name: enough, colour: "text", points: pointsOf(plan, "spares") };
  const spec = {
    ...axes(plan, Math.max(last.cumulative_upper, last.spares)),
    layers: kind === "short" ? totals : [...totals, spares],
    stops: stopsOf(plan, (period) => [
      ["Expected so far", amount(period.cumulative_expected)],
      [interval, range(period.cumulative_lower, period.cumulative_upper)],
      ["Enough for these", whole(period.spares)],
    ]),
  };
  return chart("Ends of life, running total", spec, kind);
}

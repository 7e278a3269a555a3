// How a cell's forecast has moved: the age at end of life that each past forecast gave.

import { amount, atAge, percent, range, singular } from "../core/format.js";
import { chart } from "./chart.js";

// The scale reaches at most this multiple of the highest median; early intervals are far wider than later ones.
const HIGHEST_SHOWN = 1.6;

/** The last forecast issued at each age, among those for today's threshold and from before the cell ended. */
export function onePerAge(history, eolCapacityAh, endedAt) {
  const comparable = history.filter(
    (issued) =>
      issued.eol_capacity_ah === eolCapacityAh && issued.rul_lower !== null && issued.age < (endedAt ?? Infinity),
  );
  comparable.sort((one, other) => one.age - other.age || new Date(one.issued_at) - new Date(other.issued_at));
  return [...new Map(comparable.map((issued) => [issued.age, issued])).values()];
}

export function historyChart(history, { rul: { unit, level }, end_of_life_age: ended }) {
  const lives = history.map(({ age, basis, rul_lower, rul_median, rul_upper }) => {
    const [lower, median, upper] = [rul_lower, rul_median, rul_upper].map((rul) => (rul === null ? null : age + rul));
    return { age, basis, lower, median, upper };
  });
  const highest = (pick) => Math.max(ended ?? 0, ...lives.map(pick));
  const top =
    1.06 *
    Math.min(
      highest(({ upper }) => upper ?? Infinity),
      HIGHEST_SHOWN * highest(({ median, lower }) => median ?? lower),
    );
  const medians = lives.filter(({ median }) => median !== null).map(({ age, median }) => [age, median]);
  const margin = 0.02 * (lives.at(-1).age - lives[0].age);
  const interval = `${percent(level)} interval`;
  return chart("Forecast end of life against age when issued", {
    x: {
      range: [lives[0].age - margin, lives.at(-1).age + margin],
      format: amount,
      label: `Issued at ${singular(unit)}`,
    },
    y: { range: [0, top], format: amount },
    layers: [
      { kind: "line", name: `Median end of life, in ${unit}`, colour: "accent", points: medians },
      { kind: "dots", colour: "accent", size: 6, points: medians.length > 30 ? [] : medians },
      {
        kind: "band",
        name: interval,
        colour: "band",
        points: lives.map(({ age, lower, upper }) => [age, lower, upper ?? 10 * top]),
      },
      ...(ended === null ? [] : [{ kind: "rule", y: ended, colour: "bad", text: `Ended at ${atAge(ended, unit)}` }]),
    ],
    stops: lives.map(({ age, basis, lower, median, upper }) => ({
      x: age,
      title: `Issued at ${atAge(age, unit)}`,
      rows: [
        ["Median", amount(median)],
        [interval, range(lower, upper)],
        ["Based on", basis === "cohort" ? "its cohort" : "itself alone"],
      ],
    })),
  });
}

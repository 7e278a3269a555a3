// A cell's health against its age, with its siblings' behind it.

import { amount, atAge, capitalised, percent } from "../core/format.js";
import { chart } from "./chart.js";

export function siblingsChart(cell, { past, unit }, siblings) {
  const own = past.map(({ age, health_ah }) => [age, health_ah / cell.rated_capacity_ah]);
  const curves = siblings.map(({ points }) => points.map(({ age, soh }) => [age, soh]));
  const threshold = cell.eol_capacity_ah / cell.rated_capacity_ah;
  const all = [...own, ...curves.flat()];
  const [ages, healths] = [all.map(([age]) => age), all.map(([, health]) => health)];
  const [low, high] = [Math.min(threshold, ...healths), Math.max(...healths)];
  const margin = 0.06 * (high - low);
  return chart("Health against age, beside its siblings", {
    x: { range: [Math.min(...ages), Math.max(...ages)], format: amount, label: `Age in ${unit}` },
    y: { range: [low - margin, high + margin], format: (share) => `${+(100 * share).toFixed(1)}\u202f%` },
    layers: [
      ...curves.map((points, index) => ({
        kind: "line",
        name: !index && "Siblings",
        colour: "sibling",
        width: 1,
        points,
      })),
      { kind: "line", name: "This cell", colour: "accent", width: 2.5, points: own },
      { kind: "rule", y: threshold, colour: "bad", text: "End of life" },
    ],
    stops: own.map(([age, health]) => ({
      x: age,
      title: capitalised(atAge(age, unit)),
      rows: [["This cell", percent(health, 1)]],
    })),
  });
}

// What a track record says about the intervals.

import { count, percent } from "../core/format.js";

// With fewer, one odd cell moves coverage by more than ten points.
export const ENOUGH_CELLS = 10;
// A gap this small changes no decision, however many cells show it.
const HARMLESS_GAP = 0.05;

/** A cell's forecasts miss together, so the margin for chance (two binomial standard errors) counts cells. */
export function verdict({ coverage, level, cells }) {
  const held = `The ${percent(level)} intervals held the true end of life ${percent(coverage)} of the time, over ${count(cells, "finished cells")}.`;
  const margin = Math.max(2 * Math.sqrt((level * (1 - level)) / cells), HARMLESS_GAP);
  const judged = (tone, shape, title, advice) => ({ tone, shape, title, text: `${held} ${advice}` });
  if (coverage < level - margin) {
    return judged("warn", "warning", "Intervals have been too narrow", "Allow more margin than they suggest.");
  }
  if (cells < ENOUGH_CELLS)
    return judged("info", "info", "Too few finished cells to judge", "That may change a lot as more end.");
  if (coverage > level + margin)
    return judged("info", "info", "Intervals have been cautious", "They were wider than they needed to be.");
  return judged(
    "good",
    "check",
    "In line with what was promised",
    "That is within what chance allows for so many cells.",
  );
}

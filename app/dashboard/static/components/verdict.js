// What a track record says about the intervals.

import { count, percent } from "../core/format.js";

// With fewer, one odd cell moves coverage by more than ten points.
const ENOUGH_CELLS = 10;
// A gap this small changes no decision, however many cells show it.
const HARMLESS_GAP = 0.05;

/** The records that hold a forecast, strongest evidence first. Each is of `life` or `health`, issued or replayed. */
export function recordsOf(accuracy) {
  const { level, health, replayed } = accuracy;
  return [
    { ...accuracy, name: "life", of: "life", replayed: false },
    { ...replayed.rul, name: "replayed-life", of: "life", replayed: true },
    { ...health, name: "health", of: "health", replayed: false },
    { ...replayed.health, name: "replayed-health", of: "health", replayed: true },
  ]
    .filter((record) => record.count)
    .map((record) => ({ ...record, level }));
}

/** The first that allows a verdict, so that a good record of health never hides a bad one of life. */
export const leadingRecord = (records) => records.find((record) => !verdict(record).tooEarly) ?? records[0];

/** A cell's forecasts miss together, so the margin for chance (two binomial standard errors) counts cells. */
export function verdict({ coverage, level, cells, of }) {
  const [truth, scored] =
    of === "health" ? ["the health found later", "cells"] : ["the true end of life", "finished cells"];
  const held = `The ${percent(level)} intervals held ${truth} ${percent(coverage)} of the time, over ${count(cells, scored)}.`;
  const margin = Math.max(2 * Math.sqrt((level * (1 - level)) / cells), HARMLESS_GAP);
  const judged = (tone, shape, title, advice) => ({ tone, shape, title, text: `${held} ${advice}` });
  if (coverage < level - margin)
    return judged("warn", "warning", "Intervals have been too narrow", "Allow more margin than they suggest.");
  if (cells < ENOUGH_CELLS)
    return { ...judged("info", "info", `Too few ${scored} to judge`, "That may change a lot."), tooEarly: true };
  if (coverage > level + margin)
    return judged("info", "info", "Intervals have been cautious", "They were wider than they needed to be.");
  return judged(
    "good",
    "check",
    "In line with what was promised",
    "That is within what chance allows for so many cells.",
  );
}

// The figures of one track record.

import { h } from "../../core/dom.js";
import { count, noun, percent, percentRange, signedPercent, whole } from "../../core/format.js";
import { card, meter, stat, table } from "../../components/layout.js";

const heldColumn = (promised) => ({
  title: "Held the truth",
  kind: "wide",
  cell: (row) => meter(percent(row.coverage), row.coverage, promised ?? row.level),
});

const scoreColumns = (level, digits) => [
  heldColumn(level),
  { title: "Error", kind: "number", cell: (row) => percent(row.error, digits) },
  { title: "Width", kind: "number optional", cell: (row) => percent(row.width, digits) },
  { title: "Forecasts", kind: "number optional", cell: (row) => whole(row.count) },
];

const headline = (record, { shareOf, digits, scored }) =>
  h(
    "div.quarters",
    stat("Coverage", percent(record.coverage), null, `How often the ${percent(record.level)} interval held the truth`),
    stat("Error", percent(record.error, digits), shareOf, "How far off the median was, on average"),
    stat("Width", percent(record.width, digits), shareOf, "How wide the interval was, on average"),
    stat("Evidence", whole(record.cells), noun(record.cells, scored), `${count(record.count, "forecasts")} scored`),
  );

export function lifeScores(record) {
  const levels = [{ title: "Interval", cell: (row) => percent(row.level) }, heldColumn()];
  const stages = [
    { title: "Life used", cell: (row) => percentRange(row.life_from, row.life_to) },
    ...scoreColumns(record.level, 0),
  ];
  const byStage = "By how much of its life a cell had used at the time of the forecast.";
  return [
    headline(record, { shareOf: "of life", digits: 0, scored: "finished cells" }),
    h(
      "div.halves",
      card(
        { title: "At each level", note: "The tick marks what was promised.", kind: "flush" },
        table({ label: "Coverage by level", columns: levels, rows: record.by_level }),
      ),
      card(
        { title: "At each stage of life", note: byStage, kind: "flush" },
        table({ label: "Scores by stage", columns: stages, rows: record.by_stage }),
      ),
    ),
  ];
}

export function healthScores(record) {
  const ahead = ({ ahead_from, ahead_to }) =>
    ahead_to === null ? `${percent(ahead_from)} or more` : percentRange(ahead_from, ahead_to);
  const columns = [
    { title: "Ahead by", cell: ahead },
    ...scoreColumns(record.level, 1),
    { title: "Bias", kind: "number optional", cell: (row) => signedPercent(row.bias, 1) },
  ];
  const note =
    "As a share of the cell’s age: a forecast at cycle 1,000 for cycle 1,500 looks 50 % ahead. The tick marks what was promised.";
  return [
    headline(record, { shareOf: "of rated", digits: 1, scored: "cells" }),
    card(
      { title: "By how far it looked ahead", note, kind: "flush" },
      table({ label: "Scores by horizon", columns, rows: record.by_horizon.filter((row) => row.count) }),
    ),
  ];
}

// The cohort's track record: the forecasts that were issued, against the ends of life that followed.

import { path, post } from "../core/api.js";
import { h } from "../core/dom.js";
import { ago, count, noun, percent, whole } from "../core/format.js";
import { read, refresh, task } from "../core/store.js";
import { levelOf, levelSelect, taskButton } from "../components/controls.js";
import { card, pageHead, stat, table } from "../components/layout.js";
import { empty, errorNotice, notice, when } from "../components/states.js";
import { verdict } from "../components/verdict.js";

const MODELS_SHOWN = 8;

export function recordView(cohort, params) {
  const record = read(path`cohorts/${cohort.cohort_id}/accuracy`, { level: levelOf(params) }, "in full");
  return [
    pageHead(
      "Track record",
      "Forecasts as they were issued, against the ends of life that followed.",
      levelSelect(params),
    ),
    when(record, (data) => (data.count ? scores(data) : h("div.card", untested())), 8),
    modelsCard(cohort),
  ];
}

const untested = () =>
  empty("No forecast has been put to the test yet", [
    "A forecast is scored once its cell ends, and only if it was issued before then. To see how forecasts would have done on past data, run ",
    h("code", "cellspan backtest"),
    " on its file.",
  ]);

/** A share as a bar, with a tick where it ought to be. */
const meter = (share, target) =>
  h(
    "div.meter",
    h("b", percent(share)),
    h(
      "div",
      { "aria-hidden": "true" },
      h("i.meter-fill", { "--to": `${100 * Math.min(share, 1)}%` }),
      target && h("i.life-median", { "--at": `${100 * target}%` }),
    ),
  );

function scores(record) {
  const { tone, title, text } = verdict(record);
  const levels = [
    { title: "Interval", cell: (row) => percent(row.level) },
    { title: "Held the truth", kind: "wide", cell: (row) => meter(row.coverage, row.level) },
  ];
  const stages = [
    { title: "Life used", cell: (row) => `${Math.round(100 * row.life_from)}–${percent(row.life_to)}` },
    { title: "Held the truth", kind: "wide", cell: (row) => meter(row.coverage, record.level) },
    { title: "Error", kind: "number", cell: (row) => percent(row.error) },
    { title: "Width", kind: "number optional", cell: (row) => percent(row.width) },
    { title: "Forecasts", kind: "number optional", cell: (row) => whole(row.count) },
  ];
  return [
    notice(tone, h("strong", `${title}. `), text),
    h(
      "div.quarters",
      stat(
        "Coverage",
        percent(record.coverage),
        null,
        `How often the ${percent(record.level)} interval held the truth`,
      ),
      stat("Error", percent(record.error), "of life", "How far off the median was, on average"),
      stat("Width", percent(record.width), "of life", "How wide the interval was, on average"),
      stat(
        "Evidence",
        whole(record.cells),
        noun(record.cells, "finished cells"),
        `${count(record.count, "forecasts")} scored`,
      ),
    ),
    h(
      "div.halves",
      card(
        { title: "At each level", note: "The tick marks what was promised.", kind: "flush" },
        table({ label: "Coverage by level", columns: levels, rows: record.by_level }),
      ),
      card(
        {
          title: "At each stage of life",
          note: "By how much of its life a cell had used when the forecast was issued.",
          kind: "flush",
        },
        table({ label: "Scores by stage", columns: stages, rows: record.by_stage }),
      ),
    ),
  ];
}

function modelsCard({ cohort_id, auto_learn }) {
  const models = read(path`cohorts/${cohort_id}/models`, { limit: MODELS_SHOWN });
  const learning = task(`learn ${cohort_id}`);
  const onclick = () => learning.run(() => post(path`cohorts/${cohort_id}/learn`).finally(refresh));
  const columns = [
    { title: "Version", cell: (model) => model.model_version },
    { title: "Method", kind: "optional", cell: (model) => model.method },
    { title: "Cells", kind: "number", cell: (model) => whole(model.cells) },
    { title: "Finished", kind: "number", cell: (model) => whole(model.finished_cells) },
    { title: "Learned", kind: "number", cell: (model) => ago(model.learned_at) },
  ];
  const outcome = learning.result?.models.length
    ? "The cohort has learned, and its forecasts are refreshed."
    : "There was nothing to learn from yet.";
  const note = auto_learn ? "It learns again by itself as its cells age and end." : "It learns only when asked.";
  return card(
    {
      title: "What the cohort has learned",
      note,
      kind: "flush",
      action: taskButton("button.button", learning, { onclick }, "Learn now", "Learning…"),
    },
    errorNotice(learning.error),
    learning.result && notice("info", outcome),
    when(models, ({ data: rows }) =>
      rows.length
        ? table({ label: "Models", columns, rows })
        : empty("Nothing yet", "Until the cohort learns, each cell is forecast from its own readings."),
    ),
  );
}

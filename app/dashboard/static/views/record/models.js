// What the cohort has learned, and a button to learn again.

import { path, post } from "../../core/api.js";
import { ago, whole } from "../../core/format.js";
import { change, read, task } from "../../core/store.js";
import { taskButton } from "../../components/controls.js";
import { card, table } from "../../components/layout.js";
import { empty, errorNotice, notice, when } from "../../components/states.js";

const MODELS_SHOWN = 8;

export function modelsCard({ cohort_id, auto_learn }) {
  const models = read(path`cohorts/${cohort_id}/models`, { limit: MODELS_SHOWN });
  const learning = task(`learn ${cohort_id}`);
  const onclick = () => change(learning, () => post(path`cohorts/${cohort_id}/learn`));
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

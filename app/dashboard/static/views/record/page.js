// The cohort's track record: past forecasts, against the readings and the ends of life that followed.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { read } from "../../core/store.js";
import { levelOf, levelSelect, segments } from "../../components/controls.js";
import { pageHead } from "../../components/layout.js";
import { empty, notice, when } from "../../components/states.js";
import { leadingRecord, recordsOf, verdict } from "../../components/verdict.js";
import { whyUntested } from "../fleet/answers.js";
import { modelsCard } from "./models.js";
import { healthScores, lifeScores } from "./scores.js";

const KINDS = {
  life: { title: "Ends of life", scores: lifeScores },
  health: { title: "Health", scores: healthScores },
};

export function recordView(cohort, params) {
  const accuracy = read(path`cohorts/${cohort.cohort_id}/accuracy`, { level: levelOf(params) }, "in full");
  return [
    pageHead("Track record", "Past forecasts, against what happened next.", levelSelect(params)),
    when(accuracy, (data) => chosenRecord(data, params), 8),
    modelsCard(cohort),
  ];
}

function chosenRecord(accuracy, params) {
  const records = recordsOf(accuracy);
  if (!records.length) return h("div.card", empty("No forecast has been put to the test yet", whyUntested(accuracy)));
  const record = records.find(({ name }) => name === params.record) ?? leadingRecord(records);
  const choice = (each) => ({
    text: `${KINDS[each.of].title}, ${each.replayed ? "replayed" : "as issued"}`,
    changes: { record: each.name },
    current: each === record,
  });
  const { tone, title, text } = verdict(record);
  const { pending_cells } = accuracy.replayed;
  return [
    segments("Record", records.map(choice)),
    notice(tone, h("strong", `${title}. `), text),
    record.replayed &&
      h(
        "p.caveat",
        h("strong", "Replayed. "),
        "Nobody saw these forecasts at the time. They were made afterwards from imported history, each from that cell’s readings up to its own date, with nothing learned from the cohort.",
        pending_cells > 0 && ` Still to replay: ${count(pending_cells, "cells")}.`,
      ),
    record.of === "health" &&
      h(
        "p.caveat",
        "This tests how well fade was foreseen so far. It cannot test a knee or an end of life that is still to come.",
      ),
    KINDS[record.of].scores(record),
  ];
}

// One cohort's part of the report.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { whole } from "../../core/format.js";
import { readSeldom } from "../../core/store.js";
import { hasWarranty, settingsInWords, warrantyTerms } from "../../components/cohort-words.js";
import { flagExplanation, flagLook } from "../../components/flags.js";
import { card, table, twoLines } from "../../components/layout.js";
import { endDateColumn, healthColumn, lifeColumns } from "../../components/life-bar.js";
import { when } from "../../components/states.js";
import { statusBadge } from "../../components/status.js";
import { threeAnswers } from "../fleet/answers.js";
import { conditionsCard } from "../fleet/conditions.js";
import { healthCard, planCard } from "../fleet/side.js";
import { planTable } from "../plan.js";
import { claimStats } from "../warranty.js";

const [FEWEST_CELLS, MOST_CELLS] = [5, 40];

export function cohortSection(cohort, heading) {
  const about = (part) => readSeldom(path`cohorts/${cohort.cohort_id}/` + part);
  const [summary, plan] = [about("summary"), about("plan")];
  return [
    h(
      "div",
      h(heading, cohort.cohort_id),
      h(
        "p.subtitle",
        cohort.description && h("span.description", cohort.description),
        settingsInWords(cohort, summary.data),
      ),
    ),
    threeAnswers(cohort, summary, plan),
    summary.data && urgentCells(cohort, summary.data),
    h("div.halves", planCard(cohort, plan), healthCard(cohort, summary)),
    hasWarranty(cohort) &&
      h(
        "section.stack.tight.unsplit",
        h("h2", `Warranty: ${warrantyTerms(cohort)}`),
        when(about("warranty"), claimStats),
      ),
    conditionsCard(cohort),
    plan.data?.planned > 0 && planTable(plan.data),
  ];
}

function urgentCells({ cohort_id, age_unit }, { attention, flag_counts }) {
  const some = (query) =>
    readSeldom("cells", { cohort_id, ...query, limit: MOST_CELLS }, `${cohort_id} ${Object.values(query)}`);
  const [ended, others] = [some({ status: "end_of_life" }), some({ sort: "attention" })];
  const both = { data: ended.data && others.data, error: ended.error ?? others.error };
  const note =
    attention > MOST_CELLS && `The first ${MOST_CELLS} of ${whole(attention)}. The fleet’s CSV has them all.`;
  const draw = () => {
    const living = others.data.data.filter(({ status }) => !["end_of_life", "retired"].includes(status));
    const due = living.filter((row) => row.replace_soon);
    const inOrder = [...due, ...ended.data.data, ...living.filter((row) => !row.replace_soon)];
    const rows = inOrder.slice(0, Math.min(Math.max(attention, FEWEST_CELLS), MOST_CELLS));
    const columns = [
      { title: "Cell", kind: "name", cell: (row) => twoLines(h("strong", row.cell_id), row.pack_id) },
      { title: "Status", kind: "status", cell: statusBadge },
      healthColumn("Health"),
      ...lifeColumns(rows, age_unit, 0.9),
      endDateColumn(rows),
    ];
    return table({ label: "Most urgent cells", kind: "stacking", columns, rows, key: (row) => row.cell_id });
  };
  const glossary = Object.keys(flag_counts).map((flag) =>
    h("p.note", h("strong", `${flagLook(flag).text}. `), flagExplanation(flag)),
  );
  return card(
    { title: "Most urgent cells", note, kind: "flush long" },
    when(both, draw),
    glossary.length > 0 && h("div.glossary", glossary),
  );
}

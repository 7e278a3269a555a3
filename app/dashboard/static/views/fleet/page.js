// The fleet: the planner's three questions first, then the cells behind the answers.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { cohortLink, go } from "../../core/router.js";
import { read } from "../../core/store.js";
import { settingsInWords } from "../../components/cohort-words.js";
import { dropZone } from "../../components/drop-zone.js";
import { waysIn } from "../../components/first-calls.js";
import { icon } from "../../components/icons.js";
import { card, pageHead } from "../../components/layout.js";
import { isSimulated } from "../../components/shell.js";
import { chooseFile } from "../import/page.js";
import { threeAnswers } from "./answers.js";
import { cellsCard } from "./cells.js";
import { conditionsCard } from "./conditions.js";
import { eventsCard, healthCard, planCard } from "./side.js";

export function fleetView(cohort, params) {
  const { cohort_id } = cohort;
  const summary = read(path`cohorts/${cohort_id}/summary`);
  const description = !isSimulated(cohort) && cohort.description && h("span.description", cohort.description);
  const subtitle = [description, settingsInWords(cohort, summary.data)];
  if (summary.data?.cells === 0) return h("div.column", pageHead(cohort_id, subtitle), noCellsYet(cohort));

  const cells = cellsCard(cohort, summary.data, params);
  const plan = read(path`cohorts/${cohort_id}/plan`);
  const side = [planCard(cohort, plan), healthCard(cohort, summary), conditionsCard(cohort), eventsCard(cohort)];
  return [
    pageHead(cohort_id, subtitle, h("a.button", { href: cohortLink(cohort_id, "report") }, icon("print"), "Report")),
    threeAnswers(cohort, summary, plan),
    h("div.with-side", cells, h("div.side", side)),
  ];
}

function noCellsYet(cohort) {
  const takeFile = (file) => {
    chooseFile(cohort.cohort_id, file);
    go(cohortLink(cohort.cohort_id, "import"));
  };
  return [
    card({ title: "No cells yet", note: "Cells are created by their first readings." }, dropZone(null, takeFile)),
    card({ title: "Or send what your gateway has" }, waysIn(cohort)),
  ];
}

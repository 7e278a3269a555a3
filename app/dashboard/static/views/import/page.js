// Imports a file in two steps: a dry run shows how it is read, and only then is it stored.

import { postFile } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { cohortLink } from "../../core/router.js";
import { redraw, refresh } from "../../core/store.js";
import { dropZone, fileStem } from "../../components/drop-zone.js";
import { waysIn } from "../../components/first-calls.js";
import { card, pageHead } from "../../components/layout.js";
import { errorNotice, notice } from "../../components/states.js";
import { offerOfDays } from "./age-in-days.js";
import { optionsForm } from "./options.js";
import { contentOf, receiptDetails, receiptSummary } from "./receipt.js";

// By cohort: {file, options, dryRun, busy, receipt, error, edited}. An import goes on while other pages are shown.
const uploads = new Map();

export const chooseFile = (cohortId, file) => send(cohortId, file, {}, true);

const defaultCellId = (file) => (/^\.{0,2}$/.test(fileStem(file)) ? null : fileStem(file));

async function send(cohortId, file, options, dryRun) {
  const upload = { file, options, dryRun, busy: true };
  uploads.set(cohortId, upload);
  redraw();
  try {
    // A cycler writes one file for each cell, and names it after the cell.
    const query = { ...options, cohort_id: cohortId, default_cell_id: defaultCellId(file), dry_run: dryRun };
    upload.receipt = await postFile("imports", query, file);
  } catch (error) {
    if (error.problem?.code === "readings_rejected") upload.receipt = error.problem;
    else upload.error = error;
  }
  upload.busy = false;
  return dryRun ? redraw() : refresh();
}

export const importView = (cohort) =>
  h(
    "div.column",
    pageHead("Import readings", "Readings that are already stored are skipped, so a file is safe to send again."),
    importPanel(cohort),
  );

function importPanel(cohort) {
  const { cohort_id } = cohort;
  const upload = uploads.get(cohort_id);
  return [
    h(
      "section.card.stack",
      { "aria-label": "File", tabindex: -1 },
      dropZone(upload?.file, (file) => chooseFile(cohort_id, file)),
      upload && progress(cohort_id, upload),
      upload && optionsForm(upload, (options) => send(cohort_id, upload.file, options, true)),
    ),
    !upload &&
      card(
        { title: "Or send what your gateway has", note: "A reading with a cohort’s id creates its cell." },
        waysIn(cohort),
      ),
  ];
}

function progress(cohortId, { file, options, dryRun, busy, receipt, error, edited }) {
  if (busy) {
    const text = dryRun ? "Checking the file…" : "Importing. A large file takes a minute or more; keep this tab open.";
    return h("div.notice.info", { role: "status" }, h("span.spinner"), text);
  }
  if (error?.problem?.code === "missing_rated_energy") {
    const settings = h("a.inline", { href: cohortLink(cohortId, "settings") }, "the cohort’s settings");
    return notice("bad", "This file gives energy. Enter the rated energy in ", settings, ", then check it again.");
  }
  if (error) return offerOfDays(cohortId, error, () => send(cohortId, file, options, true)) ?? errorNotice(error);
  // What is stored must be what was checked.
  const onclick = () => edited || send(cohortId, file, options, false);
  const store = h(
    "button.button.primary",
    { onclick, "aria-disabled": edited && "true" },
    `Import ${count(receipt.accepted, contentOf(receipt))}`,
  );
  const next = dryRun
    ? receipt.accepted > 0 && store
    : h("a.button.primary", { href: cohortLink(cohortId) }, "See the fleet");
  return h(
    "div.stack",
    notice(receipt.rejected_count ? "warn" : "good", receiptSummary(receipt, dryRun)),
    receiptDetails(receipt, options.cell_id || defaultCellId(file)),
    h("div.actions", next),
  );
}

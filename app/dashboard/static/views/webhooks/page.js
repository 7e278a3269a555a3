// Webhooks: the list, a form for a new one, and at #/webhooks/ID the one that is named.

import { path, post } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { change, readAll, task } from "../../core/store.js";
import { field, onSubmit, select, submitButton } from "../../components/controls.js";
import { NOTABLE_TYPES } from "../../components/event-list.js";
import { pageHead, table, twoLines } from "../../components/layout.js";
import { secretNotice } from "../../components/secret.js";
import { empty, errorNotice, when } from "../../components/states.js";
import { eventChoices, eventsInWords, typesFrom } from "./event-types.js";
import { testButton, testOutcome } from "./test.js";
import { stateBadge, webhookLink, webhookView } from "./webhook.js";

export function webhooksView(cohorts, params, id) {
  if (id) return webhookView(id, params);
  const webhooks = readAll("webhooks");
  return h(
    "div.column",
    pageHead("Webhooks", "The service posts each event to these addresses, and retries for three days."),
    h("div.card.flush", when(webhooks, webhooksTable)),
    webhooks.data && newWebhookForm(cohorts),
  );
}

function webhooksTable(rows) {
  if (!rows.length)
    return empty("Nobody is told yet", "Add an address below, and it hears when a cell needs attention.");
  const address = ({ webhook_id, url, description }) =>
    twoLines(h("a", { href: webhookLink(webhook_id) }, url), description);
  const columns = [
    { title: "Address", kind: "cohort", cell: address },
    { title: "Cohort", phoneTitle: "Cohort", kind: "wrapping", cell: (webhook) => webhook.cohort_id ?? "All" },
    { title: "Events", phoneTitle: "Events", cell: eventsInWords },
    { title: "State", phoneTitle: "State", cell: stateBadge },
  ];
  return table({ label: "Webhooks", kind: "listing", columns, rows, key: (webhook) => webhook.webhook_id });
}

async function create({ url, cohort_id, description }, form) {
  const webhook = await post("webhooks", {
    url: url.trim(),
    cohort_id: cohort_id || null,
    description: description.trim() || null,
    types: typesFrom(form),
  });
  form.elements.url.value = form.elements.description.value = "";
  return webhook;
}

function ready({ webhook_id, secret }) {
  const route = path`webhooks/${webhook_id}`;
  const title = "The webhook is ready. This secret signs its messages.";
  return [secretNotice(title, secret, testButton(route)), testOutcome(route)];
}

function newWebhookForm(cohorts) {
  const state = task("create webhook");
  const choices = [["", "All cohorts"], ...cohorts.map(({ cohort_id }) => [cohort_id, cohort_id])];
  return h(
    "form.card",
    { "aria-label": "New webhook", onsubmit: onSubmit((fields, form) => change(state, () => create(fields, form))) },
    h("h2", "New webhook"),
    field(
      "Address",
      h("input", { name: "url", type: "url", required: true, maxlength: 2000, placeholder: "https://" }),
    ),
    h(
      "div.field-row",
      field("For", select({ name: "cohort_id" }, choices)),
      field("Description", h("input", { name: "description", maxlength: 500, placeholder: "Optional" })),
    ),
    eventChoices(NOTABLE_TYPES),
    errorNotice(state.error),
    state.result && ready(state.result),
    submitButton(state, "Add the webhook", "Adding…"),
  );
}

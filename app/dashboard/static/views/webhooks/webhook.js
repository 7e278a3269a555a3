// One webhook: test, pause or delete it, read its delivery log, and choose its events.

import { patch, path, remove } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { ago, count, dateAndTime, dotted, inWords, NONE } from "../../core/format.js";
import { cellLink, go } from "../../core/router.js";
import { change, read, task } from "../../core/store.js";
import { confirmButton, onSubmit, submitButton, taskButton } from "../../components/controls.js";
import { eventLook } from "../../components/event-list.js";
import { card, crumbs, pageHead, twoLines } from "../../components/layout.js";
import { PAGE_ROWS, pagedTable } from "../../components/pager.js";
import { empty, errorNotice, notice, when } from "../../components/states.js";
import { badge } from "../../components/status.js";
import { eventChoices, typesFrom } from "./event-types.js";
import { testButton, testOutcome } from "./test.js";

const OUTCOMES = {
  delivered: { shape: "check", tone: "good" },
  pending: { shape: "clock", tone: "warn" },
  failed: { shape: "stop", tone: "bad" },
};

export const webhookLink = (id) => path`#/webhooks/${id}`;

export function stateBadge({ enabled, disabled_reason, failing_since }) {
  if (disabled_reason === "gone") return badge({ text: "Gone", shape: "stop", tone: "bad" });
  if (!enabled) return badge({ text: "Paused", shape: "pause", tone: "plain" });
  return badge(
    failing_since ? { text: "Failing", shape: "warning", tone: "warn" } : { text: "On", ...OUTCOMES.delivered },
  );
}

export function webhookView(id, params) {
  const route = path`webhooks/${id}`;
  return h(
    "div.column",
    crumbs(["#/webhooks", "Webhooks"]),
    when(read(route), (webhook) => [head(route, webhook), logCard(route, params), eventsForm(route, webhook)], 8),
  );
}

function head(route, webhook) {
  const { url, description, cohort_id, kind, enabled, disabled_reason, failing_since } = webhook;
  const [pausing, deleting] = ["pause", "delete"].map((verb) => task(`${verb} ${route}`));
  const button = (state, work, ...texts) =>
    taskButton("button.button", state, { onclick: () => change(state, work) }, ...texts);
  const destroy = () => change(deleting, () => remove(route).then(() => go("#/webhooks")));
  return [
    pageHead(
      [h("span", url), " ", stateBadge(webhook)],
      dotted(
        description,
        cohort_id ? `For ${cohort_id}` : "For all cohorts",
        failing_since && `First failed ${ago(failing_since)}`,
      ),
      testButton(route),
      button(pausing, () => patch(route, { enabled: !enabled }), enabled ? "Pause" : "Resume", "Saving…"),
      // An Apprise address belongs to the operator's settings.
      kind === "webhook" && confirmButton(route, deleting, "Delete", "Delete with its log?", destroy),
    ),
    disabled_reason === "gone" &&
      notice("warn", "The receiver answered 410 Gone, so nothing is sent until you resume."),
    [pausing, deleting].map(({ error }) => errorNotice(error)),
    testOutcome(route),
  ];
}

function logCard(route, { cursor }) {
  const what = ({ type, data }) =>
    twoLines(
      `${eventLook(type).text}${data.retracted ? ", retracted" : ""}`,
      data.cell_id && h("a", { href: cellLink(data.cell_id) }, data.cell_id),
    );
  const outcome = ({ status }) =>
    badge({ text: inWords(status), ...(OUTCOMES[status] ?? { shape: "minus", tone: "plain" }) });
  const answer = ({ error, response_status, attempts, next_attempt_at }) =>
    twoLines(
      error ?? (response_status ? `HTTP ${response_status}` : NONE),
      dotted(
        attempts > 1 && count(attempts, "attempts"),
        next_attempt_at && `Next try ${dateAndTime(next_attempt_at)}`,
      ),
    );
  const columns = () => [
    { title: "Event", kind: "name", cell: what },
    { title: "Outcome", phoneTitle: "Outcome", cell: outcome },
    { title: "Answer", phoneTitle: "Answer", kind: "wrapping", cell: answer },
    {
      title: "Last try (UTC)",
      phoneTitle: "Last try",
      kind: "number",
      cell: (delivery) => dateAndTime(delivery.last_attempt_at),
    },
  ];
  return card(
    { title: "Delivery log", kind: "flush" },
    pagedTable(read(`${route}/deliveries`, { cursor, limit: PAGE_ROWS }), cursor, {
      label: "Deliveries",
      kind: "listing",
      columns,
      key: (delivery) => delivery.delivery_id,
      nothing: empty("Nothing sent yet", "Send a test to see that the address answers."),
    }),
  );
}

function eventsForm(route, { types }) {
  const state = task(`choose ${route}`);
  return h(
    "form.card",
    { onsubmit: onSubmit((_, form) => change(state, () => patch(route, { types: typesFrom(form) }))) },
    eventChoices(types),
    errorNotice(state.error),
    state.result && notice("good", "Saved."),
    submitButton(state, "Save"),
  );
}

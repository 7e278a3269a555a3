// API keys: list, create and revoke.

import { path, post, refusal, remove } from "../core/api.js";
import { h } from "../core/dom.js";
import { date } from "../core/format.js";
import { change, readAll, task } from "../core/store.js";
import { checkbox, confirmButton, field, fieldset, onSubmit, submitButton } from "../components/controls.js";
import { pageHead, table, twoLines } from "../components/layout.js";
import { secretNotice } from "../components/secret.js";
import { empty, errorNotice, when } from "../components/states.js";

const SCOPES = [
  ["ingest", "post readings, as a gateway does"],
  ["read", "see forecasts, as this dashboard does"],
  ["admin", "both, and change or delete anything"],
];

export function keysView(cohorts) {
  const keys = readAll("keys");
  return h(
    "div.column",
    pageHead("Keys", "Give each gateway and each person a key of their own, so that one can be revoked alone."),
    h("div.card.flush", when(keys, keysTable)),
    keys.data && newKeyForm(cohorts),
  );
}

function keysTable(keys) {
  if (!keys.length) return empty("No keys", "Create one below.");
  const columns = [
    {
      title: "Name",
      kind: "cohort",
      cell: (key) => twoLines(h("strong", key.name), `Created ${date(key.created_at)}`),
    },
    { title: "Scopes", phoneTitle: "Scopes", cell: (key) => key.scopes.join(", ") },
    { title: "Cohorts", phoneTitle: "Cohorts", kind: "wrapping", cell: (key) => key.cohort_ids?.join(", ") ?? "All" },
    { title: h("span.hidden", "Revoke"), kind: "number", cell: revocation },
  ];
  const rows = keys.toSorted((one, other) => Boolean(one.revoked_at) - Boolean(other.revoked_at));
  return [
    keys.map(({ key_id }) => errorNotice(task(`revoke ${key_id}`).error)),
    table({ label: "Keys", kind: "listing", columns, rows, key: (key) => key.key_id }),
  ];
}

function revocation({ key_id, revoked_at }) {
  if (revoked_at) return h("span.note", `Revoked ${date(revoked_at)}`);
  const state = task(`revoke ${key_id}`);
  return confirmButton(key_id, state, "Revoke", "Revoke for good?", () =>
    change(state, () => remove(path`keys/${key_id}`)),
  );
}

async function create(form) {
  const fields = new FormData(form);
  const [scopes, cohort_ids] = [fields.getAll("scope"), fields.getAll("cohort_id")];
  if (!scopes.length) throw refusal("Tick at least one thing that the key may do.");
  const key = await post("keys", { name: fields.get("name").trim(), scopes, ...(cohort_ids.length && { cohort_ids }) });
  form.reset();
  return key;
}

function newKeyForm(cohorts) {
  const state = task("create key");
  return h(
    "form.card",
    { "aria-label": "New key", onsubmit: onSubmit((_, form) => change(state, () => create(form))) },
    h("h2", "New key"),
    field(
      "Name",
      h("input", {
        name: "name",
        required: true,
        maxlength: 128,
        autocomplete: "off",
        placeholder: "north-depot-gateway",
      }),
    ),
    fieldset(
      "What it may do",
      null,
      h(
        "div.stack.tight",
        SCOPES.map(([value, text]) => checkbox({ name: "scope", value }, h("span", h("code", value), ` ${text}`))),
      ),
    ),
    cohorts.length > 0 &&
      fieldset(
        "Limit it to cohorts",
        "With none ticked, it reaches every cohort, including those created later.",
        h(
          "div.choices",
          cohorts.map(({ cohort_id }) => checkbox({ name: "cohort_id", value: cohort_id, key: cohort_id }, cohort_id)),
        ),
      ),
    errorNotice(state.error),
    state.result && secretNotice(`The key “${state.result.name}” is ready.`, state.result.secret),
    submitButton(state, "Create the key", "Creating…"),
  );
}

// Sign-in by API key.

import { forgetKey, get, refusal, storedKey, storeKey } from "../core/api.js";
import { h } from "../core/dom.js";
import { clear, task } from "../core/store.js";
import { checkbox, field, onSubmit, taskButton } from "../components/controls.js";
import { errorNotice } from "../components/states.js";

async function signIn({ key: typed, remember }) {
  const key = typed.trim();
  // Anything else cannot go in a header, and would look like a network fault.
  if (!/^[ -~]+$/.test(key)) throw refusal("A key has only ASCII characters. Copy it again.");
  await get("cohorts", { limit: 1 }, { key });
  forgetKey();
  storeKey(key, remember);
  clear();
}

export function signInView(refused) {
  const state = task("sign in");
  return h(
    "form.card.sign-in",
    { onsubmit: onSubmit((fields) => state.run(() => signIn(fields))) },
    h("h1", "Sign in"),
    h(
      "p.subtitle",
      "Use an API key with the scope ",
      h("code", "read"),
      ". To create cohorts and import files too, use ",
      h("code", "admin"),
      ".",
    ),
    field(
      "API key",
      h("input", { name: "key", type: "password", required: true, autofocus: true, autocomplete: "current-password" }),
    ),
    checkbox({ name: "remember" }, "Stay signed in on this device"),
    errorNotice(state.error ?? (storedKey() && refused)),
    taskButton("button.button.primary", state, {}, "Sign in", "Checking…"),
    h(
      "p.note",
      "The first admin key was shown when the service first started. Make another with ",
      h("code", "cellspan keys create"),
      ".",
    ),
  );
}

// Sending a webhook a test message.

import { post } from "../../core/api.js";
import { change, task } from "../../core/store.js";
import { taskButton } from "../../components/controls.js";
import { errorNotice, notice } from "../../components/states.js";

export function testButton(route) {
  const state = task(`test ${route}`);
  const onclick = () => change(state, () => post(`${route}/test`));
  return taskButton("button.button", state, { type: "button", onclick }, "Send a test", "Sending…");
}

export function testOutcome(route) {
  const { error, result } = task(`test ${route}`);
  if (!result) return errorNotice(error);
  return result.status === "delivered"
    ? notice("good", "The test was delivered.")
    : notice("bad", "The test was not delivered. ", result.error);
}

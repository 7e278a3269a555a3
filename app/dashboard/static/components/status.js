// The words, shapes and tones for a status.

import { h } from "../core/dom.js";
import { icon } from "./icons.js";

export const STATUSES = {
  end_of_life: { text: "End of life", shape: "stop", tone: "bad" },
  replace_soon: { text: "Replace soon", shape: "warning", tone: "warn" },
  ok: { text: "OK", shape: "check", tone: "good" },
  warming_up: { text: "Warming up", shape: "hourglass", tone: "plain" },
  retired: { text: "Retired", shape: "minus", tone: "plain" },
};

export function statusBadge({ status, replace_soon, doubtful }) {
  const { text, shape, tone } = STATUSES[replace_soon ? "replace_soon" : status];
  return h("span.badge", { class: tone }, icon(shape), doubtful && status === "end_of_life" ? "Doubtful end" : text);
}

// The words, shapes and tones for a status.

import { h } from "../core/dom.js";
import { flagLook } from "./flags.js";
import { icon } from "./icons.js";

export const STATUSES = {
  end_of_life: { text: "End of life", shape: "stop", tone: "bad" },
  replace_soon: { text: "Replace soon", shape: "warning", tone: "warn" },
  flagged: { text: "Flagged", shape: "flag", tone: "warn" },
  ok: { text: "OK", shape: "check", tone: "good" },
  warming_up: { text: "Warming up", shape: "hourglass", tone: "plain" },
  retired: { text: "Retired", shape: "minus", tone: "plain" },
};

export const badge = ({ text, shape, tone }) => h("span.badge", { class: tone }, icon(shape), text);

/** A flag takes the place of “OK”, so that nothing flagged is green. Beside a graver status it is a note. */
export function statusBadge({ status, replace_soon, doubtful, flags }) {
  const looks = status === "retired" ? [] : flags.map(flagLook);
  const calm = !replace_soon && ["ok", "warming_up"].includes(status);
  const own = STATUSES[replace_soon ? "replace_soon" : status];
  const named = doubtful && status === "end_of_life" ? { ...own, text: "Doubtful end" } : own;
  const [first, ...others] = calm && looks.length ? looks : [named, ...looks];
  return [
    badge(first),
    others.length > 0 && [" ", h("div.note.further-flags", others.map(({ text }) => text).join(", "))],
  ];
}

// Loading, empty and error states.

import { h } from "../core/dom.js";
import { isOutage, refresh } from "../core/store.js";
import { icon } from "./icons.js";

export const loading = (lines = 4) =>
  h(
    "div.skeleton",
    { role: "status" },
    h("span.hidden", "Loading"),
    Array.from({ length: lines }, () => h("i")),
  );

export const empty = (title, text, ...actions) =>
  h("div.empty", h("p.empty-title", title), h("p", text), actions.length ? h("div.actions", actions) : null);

export const failure = (error) =>
  h(
    "div.empty",
    { role: "alert" },
    h("p.empty-title", icon("warning", "bad"), "This could not be loaded"),
    h("p", withCode(error.message)),
    isOutage(error) && h("div.actions", h("button.button", { onclick: refresh }, "Try again")),
  );

/** Draws a resource's data once there is some. */
export function when({ data, error }, draw, lines) {
  if (data) return draw(data);
  return error ? failure(error) : loading(lines);
}

const NOTICE_ICONS = { bad: "stop", warn: "warning", good: "check", info: "info" };

export const notice = (tone, ...content) =>
  h(
    "div.notice",
    { class: tone, role: tone === "bad" ? "alert" : "status" },
    icon(NOTICE_ICONS[tone]),
    h("div", content),
  );

export const errorNotice = (error) => (error ? notice("bad", withCode(error.message)) : null);

/** The API's messages set off commands and options with backticks. */
export const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));

// Headings, cards, figures and tables.

import { h } from "../core/dom.js";
import { icon } from "./icons.js";

export const pageHead = (title, subtitle, ...actions) =>
  h("div.page-head", h("div", h("h1", title), h("p.subtitle", subtitle)), h("div.actions", actions));

export const card = ({ title, note, action, kind }, ...content) =>
  h(
    "section.card",
    { class: kind, "aria-label": title },
    h("div.card-head", h("div", h("h2", title), note && h("p.note", note)), action),
    content,
  );

/** `links` are `[href, text]`, outermost first. */
export const crumbs = (...links) =>
  h(
    "nav.crumbs",
    { "aria-label": "Breadcrumb" },
    links.filter(Boolean).map(([href, text], index) => [index > 0 && icon("next"), h("a", { href }, text)]),
  );

export const moreLink = (href, text) => h("a.more", { href }, text, icon("next"));

export const figure = (value, unit) => h("p.figure", h("strong", value), " ", h("span", unit));

export const stat = (title, value, unit, note) =>
  h("section.card.stat", { "aria-label": title }, h("h2", title), figure(value, unit), h("p.note", note));

export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([term, value]) => h("div", h("dt", term), h("dd", value))),
  );

/**
 * A column is `{title, cell(row), kind, phoneTitle}`, and the first heads its row. A falsy one is left out.
 * `phoneTitle` goes before the value where a row is stacked and has no heading above it.
 */
export function table({ label, columns, rows, key, kind, stale }) {
  const shown = columns.filter(Boolean);
  const cells = (row) =>
    shown.map((column, index) =>
      h(
        index ? "td" : "th",
        { class: column.kind, scope: !index && "row", "data-title": column.phoneTitle },
        column.cell(row),
      ),
    );
  return h(
    "div.table-frame",
    { tabindex: 0, role: "group", "aria-label": label, "aria-busy": stale && "true" },
    h(
      "table",
      { class: kind, "aria-label": label },
      h(
        "thead",
        h(
          "tr",
          shown.map((column) => h("th", { class: column.kind, scope: "col" }, column.title)),
        ),
      ),
      h(
        "tbody",
        rows.map((row) => h("tr", { key: key?.(row) }, cells(row))),
      ),
    ),
  );
}

export const twoLines = (first, second) => [h("div", first), second && h("div.note", second)];

/** A share as a bar, with a tick where it ought to be. */
export const meter = (text, share, target) =>
  h(
    "div.meter",
    h("b", text),
    h(
      "div",
      { "aria-hidden": "true" },
      h("i.meter-fill", { "--to": `${100 * Math.min(share, 1)}%` }),
      target && h("i.life-median", { "--at": `${100 * target}%` }),
    ),
  );

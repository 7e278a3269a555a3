// Previous and Next. The API's cursors go only forward, so the way back is remembered here.

import { h } from "../core/dom.js";
import { linkWith } from "../core/router.js";
import { icon } from "./icons.js";
import { table } from "./layout.js";
import { when } from "./states.js";

export const PAGE_ROWS = 25;

const cursorBefore = new Map();

/** One page of a list as a table, or `nothing` if it has no rows. `columns` and `note` are functions of the rows. */
export const pagedTable = (page, cursor, { columns, note, nothing, ...rest }) =>
  when(
    page,
    ({ data: rows }) =>
      rows.length
        ? [table({ ...rest, columns: columns(rows), rows, stale: page.stale }), pager(page, cursor, note?.(rows))]
        : nothing,
    8,
  );

function pager({ data, stale }, cursor, note) {
  const next = data.next_cursor;
  if (!next && !cursor && !note) return null;
  const step = (target, enabled, ...content) => {
    const onclick = (event) => {
      if (!enabled || stale) return event.preventDefault();
      if (target === next) cursorBefore.set(next, cursor);
      const card = event.currentTarget.closest(".card");
      if (card.getBoundingClientRect().top < 0) card.scrollIntoView();
    };
    return h("a.button", { href: linkWith({ cursor: target }), "aria-disabled": !enabled && "true", onclick }, content);
  };
  const knowsWayBack = !cursor || cursorBefore.has(cursor);
  return h(
    "div.pager",
    h("p.note", note),
    (next || cursor) &&
      h(
        "nav.actions",
        { "aria-label": "Pages" },
        step(cursorBefore.get(cursor), cursor, icon("previous"), knowsWayBack ? "Previous" : "First page"),
        step(next, next, "Next", icon("next")),
      ),
  );
}

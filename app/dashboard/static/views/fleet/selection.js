// Retires several cells at once, or returns them to service. Ticks last across filters and pages of the list.

import { post } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count, whole } from "../../core/format.js";
import { change, draft, redraw, task } from "../../core/store.js";
import { checkbox, taskButton } from "../../components/controls.js";
import { errorNotice, notice } from "../../components/states.js";

const selection = () => draft("selection", { open: false, ids: new Set() });

function tick(ids, ticked) {
  for (const id of ids) selection().ids[ticked ? "add" : "delete"](id);
  redraw();
}

export function selectButton() {
  const { open } = selection();
  const onclick = () => {
    Object.assign(selection(), { open: !open, ids: new Set() });
    redraw();
  };
  return h("button.button", { onclick, "aria-expanded": String(open) }, open ? "Done" : "Select");
}

export function withTick(id, content) {
  const { open, ids } = selection();
  if (!open) return content;
  const onchange = ({ target }) => tick([id], target.checked);
  return h("div.ticked", checkbox({ "aria-label": `Select ${id}`, checked: ids.has(id), onchange }), h("div", content));
}

export function selectionBar(rows) {
  const { open, ids } = selection();
  if (!open) return null;
  const [state, onPage] = [task("retire several"), rows.map((row) => row.cell_id)];
  const send = async (retired) => {
    const { cell_ids: changed } = await post("retirements", { cell_ids: [...ids], retired });
    ids.clear();
    return `${count(changed.length, "cells")} ${retired ? "retired" : "returned to service"}.`;
  };
  const button = (retired, text) =>
    taskButton("button.button", state, { onclick: () => change(state, () => send(retired)) }, text, "Saving…");
  const all = {
    checked: ids.size > 0 && onPage.every((id) => ids.has(id)),
    onchange: ({ target }) => tick(onPage, target.checked),
  };
  return h(
    "div.filters",
    { tabindex: -1 },
    h(
      "div.selection-bar",
      checkbox(all, "All on this page"),
      h(
        "span.note",
        ids.size ? `${whole(ids.size)} selected` : "A retired cell leaves plans and packs, and keeps its readings.",
      ),
      ids.size > 0 && h("div.actions", button(true, "Retire"), button(false, "Return to service")),
    ),
    errorNotice(state.error),
    state.result && !ids.size && notice("good", state.result),
  );
}

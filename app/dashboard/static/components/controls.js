// Form fields, and controls that keep their value in the address.

import { download } from "../core/api.js";
import { h } from "../core/dom.js";
import { percent } from "../core/format.js";
import { linkWith, setParams } from "../core/router.js";
import { draft, redraw, task } from "../core/store.js";
import { icon } from "./icons.js";

const TYPING_PAUSE_MS = 250;
const DEFAULT_LEVEL = 0.9;

export const field = (label, control, hint) =>
  h("div.field", h("label", h("span", label), control), hint && h("p.note", hint));

export const numberInput = (name, value, props) =>
  h("input", { name, value, type: "number", step: "any", min: 1e-6, ...props });

export const checkbox = (props, ...text) => h("label.check", h("input", { type: "checkbox", ...props }), text);

export const fieldset = (legend, note, ...content) =>
  h("fieldset", h("legend", legend), note && h("p.note", note), h("div.stack", content));

/** `choices` are `[value, text]`. A value that is not among them, as from an edited link, is added. */
export function select(props, choices) {
  const value = String(props.value ?? "");
  const all = choices.some(([each]) => String(each) === value) ? choices : [...choices, [value, value]];
  return h(
    "select",
    { ...props, value },
    all.map(([each, text]) => h("option", { value: String(each) }, text)),
  );
}

export const paramSelect = (name, value, choices, label) =>
  select({ value, "aria-label": label, onchange: (event) => setParams({ [name]: event.target.value }) }, choices);

/** `clears` names a parameter that cannot be set along with this one. */
export function paramInput(name, params, { clears, ...props }) {
  const oninput = ({ target }) => {
    clearTimeout(target.typingTimer);
    target.typingTimer = setTimeout(() => {
      if (target.isConnected && target.validity.valid)
        setParams({ [name]: target.value.trim(), ...(clears && { [clears]: null }) });
    }, TYPING_PAUSE_MS);
  };
  return h("input", { ...props, value: params[name] ?? "", oninput });
}

export const levelOf = (params) => Number(params.level) || DEFAULT_LEVEL;

export const levelSelect = (params) =>
  paramSelect(
    "level",
    levelOf(params),
    [0.5, 0.8, 0.9, 0.95, 0.99].map((level) => [level, `${percent(level)} interval`]),
    "Interval",
  );

/** Links that each set some parameters. A choice is `{text, changes, current}`. */
export const segments = (label, choices) =>
  h(
    "div.segments",
    { role: "group", "aria-label": label },
    choices.map(({ text, changes, current }) =>
      h("a", { href: linkWith(changes), "aria-current": current && "true" }, text),
    ),
  );

// Not `disabled` while busy, which would drop the keyboard's focus.
export const taskButton = (selector, state, props, idle, busy) =>
  h(selector, { ...props, "aria-disabled": state.busy && "true" }, state.busy ? [h("span.spinner"), busy] : idle);

export const submitButton = (state, idle, busy = "Saving…") =>
  h("div.actions", taskButton("button.button.primary", state, {}, idle, busy));

/** For what cannot be undone: the first press only asks for a second. */
export function confirmButton(name, state, text, question, act) {
  const asked = draft("confirming", { name: null });
  const ask = (chosen) => {
    asked.name = chosen;
    redraw();
  };
  const sure = asked.name === name;
  const onclick = ({ detail: clicksInARow }) => {
    // A double click is one decision, not two.
    if (clicksInARow > 1) return;
    ask(sure ? null : name);
    if (sure) act();
  };
  const props = { type: "button", class: sure && "danger", onclick, onblur: () => sure && ask(null) };
  return taskButton("button.button", state, props, sure ? question : text, "Saving…");
}

export function downloadButton(route, params, fileName) {
  const state = task("download");
  const onclick = () => state.run(() => download(route, params, fileName));
  return [
    taskButton("button.button", state, { onclick }, [icon("download"), "Download CSV"], "Preparing…"),
    state.error && h("p.note.bad", { role: "alert" }, state.error.message),
  ];
}

/** Calls `submit` with the form's fields and the form, and stays on the page. */
export const onSubmit = (submit) => (event) => {
  event.preventDefault();
  const form = event.currentTarget;
  submit(Object.fromEntries(new FormData(form)), form);
};

export const numberOrNull = (text) => (text ? Number(text) : null);

/** The members of `after` that differ, so that a PATCH leaves alone what the user left alone. */
export const changesBetween = (before, after) =>
  Object.fromEntries(
    Object.entries(after).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name])),
  );

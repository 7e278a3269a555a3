// The choice of events that a webhook hears of.

import { h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { checkbox, fieldset } from "../../components/controls.js";
import { EVENT_CHOICES, eventLook } from "../../components/event-list.js";

export const eventChoices = (types) =>
  fieldset(
    "Events to send",
    "With none ticked it gets them all, including kinds that a later release adds.",
    h(
      "div.choices",
      EVENT_CHOICES.map(([value, text]) => checkbox({ name: "type", value, checked: types?.includes(value) }, text)),
    ),
  );

export function typesFrom(form) {
  const types = new FormData(form).getAll("type");
  return types.length ? types : null;
}

export function eventsInWords({ types }) {
  if (!types) return "All";
  return types.length === 1 ? eventLook(types[0]).text : count(types.length, "kinds");
}

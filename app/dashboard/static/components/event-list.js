// Events in words.

import { h } from "../core/dom.js";
import { ago, amount, ampHours, atAge, capitalised, NONE, singular } from "../core/format.js";
import { cellLink } from "../core/router.js";
import { FLAG_NAMES, flagExplanation, flagLook } from "./flags.js";
import { icon } from "./icons.js";

const EVENT_TYPES = {
  end_of_life: {
    text: "End of life",
    shape: "stop",
    tone: "bad",
    meaning: "Health fell to the threshold and stayed there.",
  },
  replace_soon: { text: "Replace soon", shape: "warning", tone: "warn", meaning: "It may end within the lead time." },
  knee: { text: "Knee", shape: "diamond", tone: "knee", meaning: "Its fade has sped up." },
  regeneration: { text: "Regeneration", shape: "rise", tone: "good", meaning: "Capacity came back for a while." },
  outlier: { text: "Outlier", shape: "cross", tone: "bad", meaning: "The reading was too far off to be used." },
  level_shift: { text: "Level shift", shape: "square", tone: "warn", meaning: "Readings moved to a new level." },
  counter_reset: { text: "Counter reset", shape: "reset", tone: "plain", meaning: "The cycle counter started again." },
  set_aside: { text: "Set aside", shape: "minus", tone: "plain", meaning: "The reading is kept, but not used." },
};

/** A flag that is raised is an event of the same name. */
export const eventLook = (type) => EVENT_TYPES[type] ?? flagLook(type);
// Silence is worked out when a forecast is read, so it makes no event.
export const EVENT_CHOICES = [...Object.keys(EVENT_TYPES), ...FLAG_NAMES]
  .filter((type) => type !== "silent")
  .map((type) => [type, eventLook(type).text]);

const ROUTINE_TYPES = ["regeneration", "outlier", "level_shift", "counter_reset", "set_aside"];
/** Those that ask something of a person. */
export const NOTABLE_TYPES = EVENT_CHOICES.map(([type]) => type).filter((type) => !ROUTINE_TYPES.includes(type));

const timeOf = (event) => new Date(event.occurred_at ?? event.updated_at);
// Without a time of its own, an event has only the time at which the service noticed it.
const eventTime = ({ occurred_at, updated_at }) => (occurred_at ? ago(occurred_at) : `noticed ${ago(updated_at)}`);

function eventName({ type, retracted }) {
  const { text, shape, tone } = eventLook(type);
  return h(
    "span.with-icon",
    icon(shape, retracted ? "plain" : tone),
    retracted ? h("span", h("s", text), " retracted") : text,
  );
}

const eventSize = ({ size_ah }) =>
  size_ah ? `${size_ah > 0 ? "+" : "−"}${ampHours(Number(Math.abs(size_ah).toPrecision(2)))}` : null;
const eventMeaning = ({ type, detail, retracted }) =>
  retracted
    ? "Later readings or a new model overturned it."
    : capitalised(detail || EVENT_TYPES[type]?.meaning || flagExplanation(type) || NONE);

export const eventColumns = (unit, { withCell, withMeaning }) => [
  { title: "Event", cell: eventName },
  withCell && { title: "Cell", kind: "name", cell: ({ cell_id }) => h("a", { href: cellLink(cell_id) }, cell_id) },
  { title: "Happened", cell: eventTime },
  {
    title: capitalised(singular(unit)),
    kind: withCell ? "number optional" : "number",
    cell: (event) => amount(event.age),
  },
  { title: "Size", kind: "number optional", cell: eventSize },
  withMeaning && { title: "Meaning", kind: "prose optional", cell: eventMeaning },
];

export const eventList = (events, unit) =>
  h(
    "ul.rows",
    events
      .toSorted((one, other) => timeOf(other) - timeOf(one))
      .map((event) =>
        h(
          "li",
          { key: event.event_id },
          h(
            "div",
            eventName(event),
            h(
              "div.note.indented",
              h("a", { href: cellLink(event.cell_id) }, event.cell_id),
              " ",
              h("span.unbroken", `at ${atAge(event.age, unit)}`),
            ),
          ),
          h("span.note", eventTime(event)),
        ),
      ),
  );

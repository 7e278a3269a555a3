// Events in words.

import { h } from "../core/dom.js";
import { ago, amount, ampHours, atAge, capitalised, singular } from "../core/format.js";
import { cellLink } from "../core/router.js";
import { icon } from "./icons.js";

export const EVENT_TYPES = {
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

function eventName({ type, retracted }) {
  const { text, shape, tone } = EVENT_TYPES[type];
  return h(
    "span.with-icon",
    icon(shape, retracted ? "plain" : tone),
    retracted ? h("span", h("s", text), " retracted") : text,
  );
}

const eventSize = ({ size_ah }) =>
  size_ah ? `${size_ah > 0 ? "+" : "−"}${ampHours(Number(Math.abs(size_ah).toPrecision(2)))}` : null;
const eventMeaning = ({ type, detail, retracted }) =>
  retracted ? "Later readings overturned it." : capitalised(detail || EVENT_TYPES[type].meaning);

export const eventColumns = (unit, { withCell, withMeaning }) => [
  { title: "Event", cell: eventName },
  withCell && { title: "Cell", kind: "name", cell: ({ cell_id }) => h("a", { href: cellLink(cell_id) }, cell_id) },
  { title: capitalised(singular(unit)), kind: "number", cell: (event) => amount(event.age) },
  { title: "Size", kind: withCell ? "number optional" : "number", cell: eventSize },
  withMeaning && { title: "Meaning", kind: "prose optional", cell: eventMeaning },
];

export const eventList = (events, unit) =>
  h(
    "ul.rows",
    events.map((event) =>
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
        h("span.note", ago(event.updated_at)),
      ),
    ),
  );

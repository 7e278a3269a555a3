// What surrounds every page: the cohort picker, the tabs, the state of live refresh, and the cohort's notice.

import { forgetKey, storedKey } from "../core/api.js";
import { h } from "../core/dom.js";
import { cohortLink, go } from "../core/router.js";
import { clear, isOutage, live, redraw, refresh, shownErrors } from "../core/store.js";
import { icon } from "./icons.js";

export function shell({ cohorts, cohort, links, tab, place, content }) {
  const outage = cohorts && shownErrors().find(isOutage);
  return [
    h("button.skip", { onclick: () => document.querySelector("main").focus() }, "Skip to the content"),
    h(
      "header.top",
      h(
        "div.top-row",
        h(
          "a.brand",
          { href: "#/", "aria-label": "Cellspan" },
          h("img", { src: "static/icon.svg", alt: "" }),
          h("span", "Cellspan"),
        ),
        cohorts?.length ? cohortPicker(cohorts, cohort, tab) : null,
        cohorts &&
          h(
            "nav.tabs",
            { "aria-label": cohort ? "Cohort" : "Service" },
            links.map(({ href, title, current }) => h("a", { href, "aria-current": current && "page" }, title)),
          ),
        h(
          "div.top-end",
          cohorts?.length ? liveButton(outage) : null,
          h("a.button.quiet", { href: "docs" }, "API"),
          cohorts && storedKey() && h("button.button.quiet", { onclick: signOut }, "Sign out"),
        ),
      ),
    ),
    cohort && simulationNotice(cohort),
    h(
      "div",
      { role: "status" },
      outage && h("p.toast", icon("warning"), "Cannot refresh, so these figures may be old. ", outage.message),
    ),
    h("main", { key: place, tabindex: -1 }, content),
  ];
}

function cohortPicker(cohorts, cohort, tab) {
  const onchange = ({ target }) => go(target.value ? cohortLink(target.value, cohort && tab?.name) : "#/");
  return h(
    "div.cohort-picker",
    h(
      "select",
      { "aria-label": "Cohort", value: cohort?.cohort_id ?? "", onchange },
      h("option", { value: "" }, "All cohorts"),
      cohorts.map(({ cohort_id }) => h("option", { key: cohort_id, value: cohort_id }, cohort_id)),
    ),
    h("a.button.quiet.square", { href: "#/new", "aria-label": "New cohort", title: "New cohort" }, icon("plus")),
  );
}

function liveButton(outage) {
  const toggle = () => {
    live.paused = !live.paused;
    (live.paused ? redraw : refresh)();
  };
  const title = live.paused ? "Resume live refresh" : "Pause live refresh";
  const state = outage ? [icon("warning", "warn"), "Offline"] : [h("span.pulse"), "Live"];
  return h("button.button.quiet", { onclick: toggle, title }, live.paused ? [icon("pause"), "Paused"] : state);
}

export const isSimulated = (cohort) => /simulat|synthetic/i.test(cohort.description ?? "");

const simulationNotice = (cohort) =>
  isSimulated(cohort) &&
  h("aside.ribbon", { "aria-label": "Simulated data" }, h("p", icon("flask"), h("span", cohort.description)));

function signOut() {
  forgetKey();
  clear();
}

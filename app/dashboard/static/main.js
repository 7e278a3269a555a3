// Picks the view for the address, and draws it.

import { getAll, path } from "./core/api.js";
import { h, render } from "./core/dom.js";
import { cohortLink, currentRoute } from "./core/router.js";
import { drawNow, forgetFinishedTasks, needsSignIn, read, resource, start } from "./core/store.js";
import { shell } from "./components/shell.js";
import { empty, failure, loading } from "./components/states.js";
import { cellView } from "./views/cell/page.js";
import { eventsView } from "./views/events.js";
import { fleetView } from "./views/fleet/page.js";
import { importView } from "./views/import/page.js";
import { newCohortView } from "./views/new-cohort.js";
import { packsView } from "./views/packs.js";
import { planView } from "./views/plan.js";
import { recordView } from "./views/record.js";
import { settingsView } from "./views/settings.js";
import { signInView } from "./views/sign-in.js";

const LAST_COHORT = "cellspan.cohort";
const TABS = [
  { name: "", title: "Fleet", view: fleetView },
  { name: "plan", title: "Plan", view: planView },
  { name: "record", title: "Track record", view: recordView },
  { name: "packs", title: "Packs", view: packsView },
  { name: "events", title: "Events", view: eventsView },
  { name: "import", title: "Import", view: importView },
  { name: "settings", title: "Settings", view: settingsView },
];

/** `{title, content}`, with the `cohorts`, `cohort` and `tab` that the shell shows around it. */
function choosePage(route) {
  const { data: cohorts, error } = resource("cohorts", "", () => getAll("cohorts"));
  if (needsSignIn(error)) return { title: "Sign in", content: signInView(error) };
  if (!cohorts) return waiting(error);
  return { cohorts, ...pageAmong(cohorts, route) };
}

function pageAmong(cohorts, route) {
  const named = (id) => cohorts.find((cohort) => cohort.cohort_id === id);
  if (route.kind === "new" || !cohorts.length) return { title: "New cohort", content: newCohortView(cohorts) };
  if (route.kind === "") {
    const home = named(localStorage.getItem(LAST_COHORT)) ?? cohorts[0];
    history.replaceState(history.state, "", cohortLink(home.cohort_id));
    return pageAmong(cohorts, currentRoute());
  }
  if (route.kind === "cells" && route.id) {
    const { data: cell, error } = read(path`cells/${route.id}`);
    if (error?.status === 404) return notFound(`There is no cell “${route.id}”.`);
    const cohort = named(cell?.cohort_id);
    return cohort ? { title: cell.cell_id, cohort, content: cellView(cell, route.params) } : waiting(error);
  }
  const tab = TABS.find(({ name }) => name === route.tab);
  if (route.kind !== "cohorts" || !tab) return notFound("There is no page at this address.");
  const cohort = named(route.id);
  if (!cohort) return notFound(`There is no cohort “${route.id}”.`);
  return { title: `${tab.title} · ${route.id}`, cohort, tab, content: tab.view(cohort, route.params) };
}

const waiting = (error) => ({ title: error ? "Error" : "Loading", content: error ? failure(error) : loading() });

const notFound = (text) => ({
  title: "Not found",
  content: [h("h1.hidden", "Not found"), empty("Not found", text, h("a.button", { href: "#/" }, "Go to the fleet"))],
});

let place = null;

function draw() {
  const page = choosePage(currentRoute());
  place = currentRoute().place;
  document.title = `${page.title} · Cellspan`;
  render(document.getElementById("app"), shell({ ...page, tabs: TABS, place }));
  if (page.cohort) localStorage.setItem(LAST_COHORT, page.cohort.cohort_id);
}

// Only going to another page moves focus and scroll. Back and Forward return to where the reader was.
const scrolledTo = new Map();
history.scrollRestoration = "manual";
addEventListener("hashchange", ({ oldURL, newURL }) => {
  scrolledTo.set(oldURL, scrollY);
  const moved = place !== currentRoute().place;
  const returning = history.state === "visited";
  if (moved) forgetFinishedTasks();
  drawNow();
  history.replaceState("visited", "");
  if (!moved) return;
  // The cohort picker keeps focus, since its arrow keys change the page at each step.
  if (document.activeElement.tagName !== "SELECT") document.querySelector("main").focus({ preventScroll: true });
  scrollTo(0, (returning && scrolledTo.get(newURL)) || 0);
});

// A file dropped beside the target would otherwise replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

history.replaceState("visited", "");
start(draw);

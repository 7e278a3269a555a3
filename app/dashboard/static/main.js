// Picks the view for the address, and draws it.

import { path } from "./core/api.js";
import { h, render } from "./core/dom.js";
import { cohortLink, currentRoute } from "./core/router.js";
import { drawNow, leavePage, needsSignIn, read, readAll, start } from "./core/store.js";
import { shell } from "./components/shell.js";
import { empty, failure, loading } from "./components/states.js";
import { cellView } from "./views/cell/page.js";
import { cellSettingsView } from "./views/cell/settings.js";
import { eventsView } from "./views/events.js";
import { fleetView } from "./views/fleet/page.js";
import { importView } from "./views/import/page.js";
import { keysView } from "./views/keys.js";
import { newCohortView } from "./views/new-cohort.js";
import { overviewView } from "./views/overview.js";
import { packsView } from "./views/packs.js";
import { planView } from "./views/plan.js";
import { recordView } from "./views/record/page.js";
import { cohortReportView, serviceReportView } from "./views/report/page.js";
import { settingsView } from "./views/settings.js";
import { signInView } from "./views/sign-in.js";
import { warrantyView } from "./views/warranty.js";
import { webhooksView } from "./views/webhooks/page.js";

const SERVICE_PAGES = [
  { name: "", title: "Overview", view: overviewView },
  { name: "webhooks", title: "Webhooks", view: webhooksView },
  { name: "keys", title: "Keys", view: keysView },
  { name: "report", title: "Report", view: serviceReportView, unlisted: true },
  { name: "new", title: "New cohort", view: newCohortView, unlisted: true },
];
const COHORT_PAGES = [
  { name: "", title: "Fleet", view: fleetView },
  { name: "plan", title: "Plan", view: planView },
  { name: "warranty", title: "Warranty", view: warrantyView },
  { name: "record", title: "Track record", view: recordView },
  { name: "packs", title: "Packs", view: packsView },
  { name: "events", title: "Events", view: eventsView },
  { name: "import", title: "Import", view: importView },
  { name: "settings", title: "Settings", view: settingsView },
  { name: "report", title: "Report", view: cohortReportView, unlisted: true },
];
const CELL_PAGES = new Map([
  ["", cellView],
  ["settings", cellSettingsView],
]);

/** `{title, content}`, with the `cohorts`, `cohort` and `tab` that the shell shows around it. */
function choosePage(route) {
  const { data: cohorts, error } = readAll("cohorts");
  if (needsSignIn(error)) return { title: "Sign in", content: signInView(error) };
  if (!cohorts) return waiting(error);
  return { cohorts, ...pageAmong(cohorts, route) };
}

function pageAmong(cohorts, route) {
  if (route.kind === "cells" && route.id && CELL_PAGES.has(route.tab)) return cellPage(cohorts, route);
  const tab =
    route.kind === "cohorts"
      ? COHORT_PAGES.find(({ name }) => name === route.tab)
      : SERVICE_PAGES.find(({ name }) => name === route.kind);
  if (!tab) return notFound("There is no page at this address.");
  if (route.kind !== "cohorts") return { title: tab.title, tab, content: tab.view(cohorts, route.params, route.id) };
  const cohort = cohorts.find(({ cohort_id }) => cohort_id === route.id);
  if (!cohort) return notFound(`There is no cohort “${route.id}”.`);
  return { title: `${tab.title} · ${route.id}`, cohort, tab, content: tab.view(cohort, route.params) };
}

function cellPage(cohorts, { id, tab, params }) {
  const { data: cell, error } = read(path`cells/${id}`);
  if (error?.status === 404) return notFound(`There is no cell “${id}”.`);
  const cohort = cohorts.find(({ cohort_id }) => cohort_id === cell?.cohort_id);
  return cohort ? { title: id, cohort, content: CELL_PAGES.get(tab)(cell, cohort, params) } : waiting(error);
}

const tabLinks = ({ cohort, tab }) =>
  (cohort ? COHORT_PAGES : SERVICE_PAGES)
    .filter(({ unlisted }) => !unlisted)
    .map((page) => ({
      title: page.title,
      href: cohort ? cohortLink(cohort.cohort_id, page.name) : `#/${page.name}`,
      current: page === tab,
    }));

const waiting = (error) => ({ title: error ? "Error" : "Loading", content: error ? failure(error) : loading() });

const notFound = (text) => ({
  title: "Not found",
  content: [h("h1.hidden", "Not found"), empty("Not found", text, h("a.button", { href: "#/" }, "Go to the overview"))],
});

let place = null;

function draw() {
  const page = choosePage(currentRoute());
  place = currentRoute().place;
  document.title = `${page.title} · Cellspan`;
  render(document.getElementById("app"), shell({ ...page, links: tabLinks(page), place }));
}

// Only going to another page moves focus and scroll. Back and Forward return to where the reader was.
const scrolledTo = new Map();
history.scrollRestoration = "manual";
addEventListener("hashchange", ({ oldURL, newURL }) => {
  scrolledTo.set(oldURL, scrollY);
  const moved = place !== currentRoute().place;
  const returning = history.state === "visited";
  if (moved) leavePage();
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

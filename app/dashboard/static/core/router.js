// The address holds the view and all its filters, so any page can be shared: #/cohorts/nasa/plan?confidence=0.95

import { path, queryString } from "./api.js";
import { drawNow } from "./store.js";

export function currentRoute() {
  const [place, ...query] = location.hash.replace(/^#\/?/, "").split("?");
  const [kind = "", id = "", tab = ""] = place.split("/").map(decoded);
  return { place, kind, id, tab, params: Object.fromEntries(new URLSearchParams(query.join("?"))) };
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export const cellLink = (id, tab = "") => path`#/cells/${id}` + (tab && `/${tab}`);
export const cohortLink = (id, tab = "", params = {}) =>
  path`#/cohorts/${id}` + (tab && `/${tab}`) + queryString(params);

/** This page with some parameters changed. A cursor belongs to the old ones, so it goes. */
export function linkWith(changes) {
  const { place, params } = currentRoute();
  return `#/${place}${queryString({ ...params, cursor: null, ...changes })}`;
}

export function setParams(changes) {
  history.replaceState(history.state, "", linkWith(changes));
  drawNow();
}

export function go(link) {
  location.hash = link;
}

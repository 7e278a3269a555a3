// A secret that the service gives once. It is kept only in the page, and is gone when the user leaves it.

import { h } from "../core/dom.js";
import { task } from "../core/store.js";
import { notice } from "./states.js";

export function secretNotice(title, secret, action) {
  const copying = task(`copy ${secret}`);
  const onclick = () => copying.run(() => navigator.clipboard.writeText(secret).then(() => true));
  return notice(
    "good",
    h("p", h("strong", title), " Copy it now: it is not shown again."),
    h(
      "div.secret",
      h("code", { "aria-label": "Secret", tabindex: 0 }, secret),
      // Browsers offer the clipboard only over HTTPS and on localhost.
      navigator.clipboard && h("button.button", { type: "button", onclick }, copying.result ? "Copied" : "Copy"),
      action,
    ),
    copying.error && h("p.note", "The browser refused. Select the text and copy it by hand."),
  );
}

// A chart with its legend, and a readout that follows the pointer or the arrow keys.
//
// spec: {x, y, layers, stops}. An axis is {range, format, label, ticks, whole}; `plot.js` lists the layers.
// A stop is a place for the readout: {x, title, rows: [[name, value]]}.

import { h, render } from "../core/dom.js";
import { icon } from "../components/icons.js";
import { createPlot } from "./plot.js";

const darkScheme = matchMedia("(prefers-color-scheme: dark)");

export function chart(label, spec, kind) {
  const named = spec.layers.filter((layer) => layer.name && layer.points?.length !== 0);
  const swatch = (layer) =>
    layer.shape ? icon(layer.shape) : h("i", { class: `swatch-${layer.kind}${layer.dashed ? " dashed" : ""}` });
  return h(
    "figure.chart",
    { class: kind },
    h("cellspan-chart", {
      spec,
      tabindex: 0,
      role: "group",
      "aria-label": `${label}. The arrow keys read its values.`,
    }),
    named.length
      ? h(
          "figcaption.legend",
          named.map((layer) => h("span", { "--colour": `var(--${layer.colour})` }, swatch(layer), layer.name)),
        )
      : null,
  );
}

class Chart extends HTMLElement {
  #spec;
  #drawn;
  #plot;
  #stopX = null;
  #guide = Object.assign(document.createElement("div"), { className: "guide" });
  #readout = Object.assign(document.createElement("div"), { className: "readout", role: "status" });
  #resizes = new ResizeObserver(() => this.#draw());
  #repaint = () => this.#draw(true);

  set spec(spec) {
    this.#spec = spec;
    this.#draw();
  }

  connectedCallback() {
    this.#resizes.observe(this);
    darkScheme.addEventListener("change", this.#repaint);
    // A canvas does not notice that its font has arrived.
    document.fonts.addEventListener("loadingdone", this.#repaint);
    this.onpointermove = this.onpointerdown = (event) => this.#follow(event);
    this.onpointerleave = (event) => event.pointerType === "mouse" && this.#show(null);
    this.onblur = () => this.#show(null);
    this.onkeydown = (event) => this.#step(event);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    darkScheme.removeEventListener("change", this.#repaint);
    document.fonts.removeEventListener("loadingdone", this.#repaint);
    this.#plot?.destroy();
    this.#plot = this.#drawn = null;
  }

  #draw(force = false) {
    if (!this.isConnected || !this.clientWidth) return;
    const wanted = JSON.stringify([this.clientWidth, this.clientHeight, this.#spec]);
    if (wanted === this.#drawn && !force) return;
    this.#drawn = wanted;
    this.#plot?.destroy();
    this.#plot = createPlot(this, this.#spec, (plot) => {
      if (plot !== this.#plot) return;
      plot.over.append(this.#guide, this.#readout);
      this.#show(this.#stopX === null ? null : this.#nearest(this.#stopX));
    });
  }

  #nearest(x) {
    const closer = (best, stop) => (best && Math.abs(best.x - x) <= Math.abs(stop.x - x) ? best : stop);
    return this.#spec.stops.reduce(closer, null);
  }

  #follow({ clientX }) {
    if (this.#plot)
      this.#show(this.#nearest(this.#plot.posToVal(clientX - this.#plot.over.getBoundingClientRect().left, "x")));
  }

  #step(event) {
    const { stops } = this.#spec;
    const at = stops.findIndex((stop) => stop.x === this.#stopX);
    const stride = Math.ceil(stops.length / 20);
    const to = {
      ArrowRight: at + 1,
      ArrowLeft: at - 1,
      PageDown: at + stride,
      PageUp: at - stride,
      Home: 0,
      End: Infinity,
    }[event.key];
    if (event.key === "Escape") this.#show(null);
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#show(stops[Math.min(Math.max(to, 0), stops.length - 1)]);
  }

  #show(stop) {
    this.#stopX = stop?.x ?? null;
    this.classList.toggle("reading", Boolean(stop));
    if (!stop) return render(this.#readout);
    render(
      this.#readout,
      h("strong", stop.title),
      stop.rows.map(([name, value]) => h("div", h("span", name), " ", h("b", value))),
    );
    const at = this.#plot.valToPos(stop.x, "x");
    const [room, width] = [this.#plot.over.clientWidth, this.#readout.offsetWidth];
    this.#guide.style.left = `${at}px`;
    this.#readout.style.left = `${Math.max(at > room / 2 ? at - width - 10 : Math.min(at + 10, room - width), -30)}px`;
  }
}

customElements.define("cellspan-chart", Chart);

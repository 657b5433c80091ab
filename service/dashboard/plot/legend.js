// The look of the k-th line of a plot, and its sample in a legend.

import { svg } from "../lib/dom.js";

const COLOURS = 8;

export const colourOf = (k) => `series-${k % COLOURS}`;
export const dashOf = (k) => (k < COLOURS ? [] : [6, 4]);

export const swatch = (k) =>
  svg(
    "svg",
    { class: `swatch ${colourOf(k)}`, viewBox: "0 0 16 8", "aria-hidden": "true" },
    svg("path", { d: "M0 4H16", "stroke-dasharray": dashOf(k).join(" ") || null }),
  );

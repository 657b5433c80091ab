// Draws the plane as SVG: axes, level curves, constraints, the feasible region and the paths.

import { svg } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { colourOf, dashOf } from "../plot/legend.js";
import {
  boxAround,
  centroid,
  clip,
  corners,
  inBox,
  levelCurve,
  mix,
  reach,
  scaled,
  sidesOf,
} from "./geometry.js";
import { halves } from "./plane.js";

export const MARGIN = { left: 58, right: 8, top: 8, bottom: 46 };
const MAX_LINES = 60;
const MAX_DOTS = 60;

function ticks(centre, radius, count) {
  const rough = (2 * radius) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil((centre - radius) / step);
  return Array.from({ length: count + 1 }, (_, k) => (first + k) * step).filter(
    (tick) => tick <= centre + radius,
  );
}

const shortened = (name) => (name.length > 32 ? `${name.slice(0, 31)}…` : name);
const heading = (from, to) => (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
const coordinates = (point) => `(${point.map((value) => number(value, 6)).join(", ")})`;

class Sheet {
  constructor(box, width, height) {
    Object.assign(this, { box, width, height });
    // Shapes are cut a little outside the picture, so that the cut is not seen as an edge.
    this.bleed = scaled(box, 1.06);
  }

  pixel([x, y]) {
    const { centre, radius } = this.box;
    return [
      (this.width / 2) * (1 + (x - centre[0]) / radius[0]),
      (this.height / 2) * (1 - (y - centre[1]) / radius[1]),
    ];
  }

  stroke(points) {
    return points.length
      ? `M${points.map((point) => this.pixel(point).map((v) => v.toFixed(1))).join("L")}`
      : "";
  }

  polygon(points, kind, title) {
    return (
      points.length > 0 &&
      svg("path", { class: kind, d: `${this.stroke(points)}Z` }, title && svg("title", title))
    );
  }

  segments(list, attributes) {
    const sides = sidesOf(corners(this.bleed));
    return svg("path", {
      ...attributes,
      d: list.map((ends) => this.stroke(sides.reduce(clip, ends))).join(""),
    });
  }

  dot(point, r, kind, title) {
    const [cx, cy] = this.pixel(point);
    return (
      reach(this.bleed, point) <= 1 &&
      svg("circle", { class: kind, cx, cy, r }, svg("title", `${title} ${coordinates(point)}`))
    );
  }
}

function axes(sheet, names) {
  const {
    box: { centre, radius },
    width,
    height,
  } = sheet;
  const label = (x, y, anchor, words, more) =>
    svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  return [
    ticks(centre[0], radius[0], Math.ceil(width / 70)).map((tick) => {
      const [x] = sheet.pixel([tick, 0]);
      return [
        svg("path", { class: "grid", d: `M${x} 0V${height}` }),
        label(x, height + 17, "middle", number(tick, 7)),
      ];
    }),
    ticks(centre[1], radius[1], Math.ceil(height / 45)).map((tick) => {
      const [, y] = sheet.pixel([0, tick]);
      return [
        svg("path", { class: "grid", d: `M0 ${y}H${width}` }),
        label(-7, y + 4, "end", number(tick, 7)),
      ];
    }),
    label(width / 2, height + 38, "middle", shortened(names[0])),
    label(-height / 2, 12 - MARGIN.left, "middle", shortened(names[1]), {
      transform: "rotate(-90)",
    }),
  ];
}

function levels(sheet, { objective, isQuadratic }, answer) {
  const samples = [-1, -0.5, 0, 0.5, 1].flatMap((u, _, all) =>
    all.map((v) => objective(inBox(sheet.box, u, v))),
  );
  const [least, most] = [Math.min(...samples), Math.max(...samples)];
  if (!(most > least)) return null;
  const step = (most - least) / 9;
  const base = answer ? objective(answer) : least;
  const curve = (level) => levelCurve(objective, level, sheet.bleed, isQuadratic ? 36 : 1);
  const first = Math.floor((least - base) / step);
  return Array.from({ length: 11 }, (_, k) => first + k).map((k) =>
    sheet.segments(curve(base + k * step), { class: answer && k === 0 ? "level best" : "level" }),
  );
}

/** A line's name, and a band along the side that it allows. */
function flag(sheet, line) {
  const { a, b, equality, name } = line;
  const { radius } = sheet.box;
  const perPixel =
    2 * Math.hypot((a[0] * radius[0]) / sheet.width, (a[1] * radius[1]) / sheet.height);
  const band = [line, { a: [-a[0], -a[1]], b: 16 * perPixel - b }].reduce(
    clip,
    corners(sheet.bleed),
  );
  const middle = { a, b: b - 8 * perPixel, equality: true };
  const ends = halves(middle, sheet.box)
    .reduce(clip, corners(scaled(sheet.box, 0.92)))
    .map((end) => sheet.pixel(end));
  if (!ends.length || !perPixel) return null;
  ends.sort((p, q) => Math.round(p[0] - q[0]) || q[1] - p[1]);
  const [from, to] = [ends[0], ends.at(-1)];
  return [
    !equality && sheet.polygon(band, "allowed"),
    svg(
      "text",
      { class: "flag", dy: 4, transform: `translate(${from}) rotate(${heading(from, to)})` },
      shortened(name),
    ),
  ];
}

/** With no region to show, each constraint shows its own side. */
function constraints(sheet, plane, outlines, infeasible) {
  const kind = infeasible ? "limit alone" : "limit";
  const lines = plane.lines.length > MAX_LINES ? [] : plane.lines;
  return [
    infeasible && [
      lines.map((line) => flag(sheet, line)),
      outlines.map((points) => sheet.polygon(points, "allowed")),
    ],
    lines.map((line) =>
      sheet.polygon(halves(line, sheet.bleed).reduce(clip, corners(sheet.bleed)), kind, line.name),
    ),
    outlines.map((points) => sheet.polygon(points, kind)),
  ];
}

function trail(sheet, path, k) {
  const moves = (jumps) =>
    path.slice(1).flatMap(({ x, fresh }, n) => (fresh === jumps ? [[path[n].x, x]] : []));
  const dots = path.length > MAX_DOTS ? path.slice(0, 1) : path;
  return svg(
    "g",
    { class: `trail ${colourOf(k)}` },
    sheet.segments(moves(true), { class: "jump" }),
    sheet.segments(moves(false), { "stroke-dasharray": dashOf(k).join(" ") || null }),
    dots.map(({ iteration, x }, n) =>
      sheet.dot(x, n ? 3 : 4.5, n ? "iterate" : "iterate start", `Iteration ${iteration}`),
    ),
  );
}

function arrow(sheet, region, ray) {
  const from = centroid(region);
  const length = reach({ ...sheet.box, centre: [0, 0] }, ray);
  const [tail, tip] = [-0.2, 0.2].map((share) =>
    sheet.pixel(mix(from, [from[0] + ray[0], from[1] + ray[1]], share / length)),
  );
  return svg(
    "g",
    { class: "ray" },
    svg("title", `Ray ${coordinates(ray)}`),
    svg("path", { d: `M${tail}L${tip}` }),
    svg("path", {
      d: "M-9 -6L0 0L-9 6",
      transform: `translate(${tip}) rotate(${heading(tail, tip)})`,
    }),
  );
}

/** The picture's `parts`, and whether any of the region is `seen` in it. */
export function picture({ plane, box, width, height, paths, answer, ray, infeasible }) {
  const sheet = new Sheet(box, width, height);
  const hints = [answer, ...paths.map((path) => path.at(-1)?.x)].filter(Boolean);
  const cut = plane.cut(sheet.bleed, hints);
  const region = infeasible ? [] : cut.region;
  const thin =
    plane.lines.some(({ equality }) => equality) ||
    (region.length > 0 && reach({ ...box, centre: [0, 0] }, boxAround(region).radius) < 1e-3);
  const parts = svg(
    "g",
    { transform: `translate(${MARGIN.left} ${MARGIN.top})` },
    axes(sheet, plane.names),
    // An inner svg element clips what it holds.
    svg(
      "svg",
      { width, height },
      constraints(sheet, plane, cut.outlines, infeasible),
      sheet.polygon(region, thin ? "feasible thin" : "feasible", "Feasible region"),
      !infeasible && levels(sheet, plane, answer),
      paths.map((path, k) => trail(sheet, path, k)),
      ray && region.length > 0 && arrow(sheet, region, ray),
      answer && sheet.dot(answer, 6.5, "answer", "Solution"),
    ),
    svg("rect", { class: "border", width, height }),
  );
  return { parts, seen: region.length > 0 };
}

// Chooses the part of the plane to show.

import { boxAround, reach, scaled } from "./geometry.js";

const isBounded = (polygon, box) =>
  polygon.length > 0 && polygon.every((point) => reach(box, point) < 0.999);

/** Where the first few lines cross, and where each comes nearest to a point. */
function landmarks(allLines, [x, y]) {
  const lines = allLines.slice(0, 12);
  const points = lines.flatMap(({ a, b }, k) => {
    const step = (b - a[0] * x - a[1] * y) / (a[0] ** 2 + a[1] ** 2);
    const crossings = lines
      .slice(0, k)
      .map(({ a: c, b: d }) =>
        [b * c[1] - a[1] * d, a[0] * d - b * c[0]].map(
          (value) => value / (a[0] * c[1] - a[1] * c[0]),
        ),
      );
    return [[x + step * a[0], y + step * a[1]], ...crossings];
  });
  return points.filter((point) => point.every(Number.isFinite));
}

/** Points that show the constraints' shape, and whether they enclose the whole region. */
function essentials(plane, focus, scale) {
  const around = (factor) => ({ centre: focus, radius: [factor * scale, factor * scale] });
  for (const factor of [4, 64, 1024, 16384]) {
    const { region } = plane.cut(around(factor), [focus]);
    if (isBounded(region, around(factor))) return [region, true];
  }
  const box = around(8);
  const { region, outlines } = plane.cut(box, [focus]);
  const points = region.length && !outlines.length ? region : landmarks(plane.lines, focus);
  const closed = outlines.filter((polygon) => isBounded(polygon, box)).flat();
  return [[...points.filter((point) => reach(box, point) < 0.999), ...closed], false];
}

/**
 * A box that holds the region or its corners, the answer, and the paths as far as they stay near:
 * on an infeasible or unbounded problem they run off. `aspect` is the picture's width by its height.
 */
export function frame(plane, answer, paths, aspect) {
  const starts = paths.filter((path) => path.length).map((path) => path[0]);
  const focus = answer ?? starts[0] ?? [0, 0];
  const scale =
    Math.max(
      ...[focus, ...starts]
        .flat()
        .map(Math.abs)
        .filter((size) => size > 1e-6),
      0,
    ) || 1;
  const [points, whole] = essentials(plane, focus, scale);
  const core = boxAround([focus, ...points]);
  const size =
    Math.max(...core.radius) > (whole ? 1e-6 : 1e-3) * scale ? Math.max(...core.radius) : scale;
  const near = { ...core, radius: [4 * size, 4 * size] };
  const { centre, radius } = boxAround([
    focus,
    ...points,
    ...paths.flat().filter((point) => reach(near, point) <= 1),
  ]);
  const least = whole ? 1e-4 * size : size / 2;
  const [width, height] = radius.map((r) => (r > least ? r : Math.max(size / 2, least)));
  // Circles stay round unless that would flatten the region.
  const even = Math.max(width / aspect, height);
  const round =
    (plane.curved.length > 0 || plane.isQuadratic) && even < 5 * Math.min(width / aspect, height);
  return scaled(
    { centre, radius: round ? [even * aspect, even] : [width, height] },
    whole ? 1.25 : 1.6,
  );
}

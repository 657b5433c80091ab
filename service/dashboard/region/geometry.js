// Convex polygons in the plane. A point is [x, y], and a box is { centre, radius }, both points.

export const mix = (p, q, share) => [p[0] + share * (q[0] - p[0]), p[1] + share * (q[1] - p[1])];

export const centroid = (points) =>
  [0, 1].map((k) => points.reduce((total, point) => total + point[k], 0) / points.length);

/** The point at (u, v), where the box reaches from −1 to 1. */
export const inBox = ({ centre, radius }, u, v) => [
  centre[0] + u * radius[0],
  centre[1] + v * radius[1],
];

/** 0 at the box's centre, and 1 on its edge. */
export const reach = ({ centre, radius }, point) =>
  Math.max(...[0, 1].map((k) => Math.abs(point[k] - centre[k]) / radius[k]));

export const scaled = ({ centre, radius }, factor) => ({
  centre,
  radius: radius.map((r) => r * factor),
});

export const corners = (box) =>
  [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ].map(([u, v]) => inBox(box, u, v));

export function boxAround(points) {
  const [low, high] = [Math.min, Math.max].map((pick) =>
    [0, 1].map((k) => points.reduce((best, point) => pick(best, point[k]), points[0][k])),
  );
  return { centre: mix(low, high, 0.5), radius: [0, 1].map((k) => (high[k] - low[k]) / 2) };
}

/** The part of a polygon, or of a segment, where a·x ≤ b. */
export function clip(polygon, { a, b }) {
  const slack = polygon.map(([x, y]) => b - a[0] * x - a[1] * y);
  return polygon.flatMap((point, k) => {
    const next = (k + 1) % polygon.length;
    const crosses = slack[k] >= 0 !== slack[next] >= 0;
    // Measured from the end that is inside, since the other may be very far off.
    const [inner, outer] = slack[k] >= 0 ? [k, next] : [next, k];
    const crossing =
      crosses && mix(polygon[inner], polygon[outer], slack[inner] / (slack[inner] - slack[outer]));
    return [slack[k] >= 0 && point, crossing].filter(Boolean);
  });
}

/** The half-planes whose intersection is this anticlockwise polygon. */
export const sidesOf = (polygon) =>
  polygon.map((p, k) => {
    const q = polygon[(k + 1) % polygon.length];
    const a = [q[1] - p[1], p[0] - q[0]];
    return { a, b: a[0] * p[0] + a[1] * p[1] };
  });

function innerPoint(contains, box, hints) {
  const STEPS = 40;
  const near = (level) => ({ ...scaled(box, 16 ** -level), centre: hints[0] });
  for (const area of hints.length ? [box, ...[1, 2, 3, 4].map(near)] : [box]) {
    const found = hints.filter(contains);
    for (let i = 0.5; i < STEPS; i++) {
      for (let j = 0.5; j < STEPS; j++) {
        const point = inBox(area, (2 * i) / STEPS - 1, (2 * j) / STEPS - 1);
        if (contains(point)) found.push(point);
      }
    }
    if (found.length > hints.length || (found.length && area !== box)) return centroid(found);
  }
  return null;
}

/**
 * The part of a convex set in a box, as an anticlockwise polygon, from its membership test alone.
 * Rays from an inner point find the boundary, and more are cast where it bends.
 * `hints` are points near the set, which help to find a small one.
 */
export function outline(isMember, box, hints) {
  const contains = (point) => reach(box, point) <= 1 && isMember(point);
  const centre = innerPoint(contains, box, hints);
  if (!centre) return [];
  const apart = (p, q) => reach({ ...box, centre: p }, q);

  function boundary(towards) {
    let [inside, outside] = [centre, mix(centre, towards, 2.5 / (apart(centre, towards) || 1))];
    for (let step = 0; step < 26; step++) {
      const middle = mix(inside, outside, 0.5);
      if (contains(middle)) inside = middle;
      else outside = middle;
    }
    return inside;
  }

  function between(p, q, depth) {
    const chord = mix(p, q, 0.5);
    const point = boundary(chord);
    if (!depth || apart(chord, point) < 3e-4) return [];
    return [...between(p, point, depth - 1), point, ...between(point, q, depth - 1)];
  }

  const angles = Array.from({ length: 12 }, (_, k) => (k * Math.PI) / 6);
  const first = angles.map((angle) =>
    boundary(inBox({ ...box, centre }, Math.cos(angle), Math.sin(angle))),
  );
  return first.flatMap((point, k) => [point, ...between(point, first[(k + 1) % first.length], 12)]);
}

/** The segments along which f equals `level`, by marching over triangles. */
export function levelCurve(f, level, box, steps) {
  const at = (i, j) => inBox(box, (2 * i) / steps - 1, (2 * j) / steps - 1);
  const segments = [];
  for (let i = 0; i < steps; i++) {
    for (let j = 0; j < steps; j++) {
      for (const third of [at(i + 1, j), at(i, j + 1)]) {
        const triangle = [at(i, j), at(i + 1, j + 1), third];
        const heights = triangle.map((point) => f(point) - level);
        const ends = [
          [0, 1],
          [1, 2],
          [2, 0],
        ].filter(([p, q]) => heights[p] > 0 !== heights[q] > 0);
        if (ends.length)
          segments.push(
            ends.map(([p, q]) =>
              mix(triangle[p], triangle[q], heights[p] / (heights[p] - heights[q])),
            ),
          );
      }
    }
  }
  return segments;
}

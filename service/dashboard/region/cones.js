// Membership tests for the curved cones and their duals, exact enough for a picture.

import { isSemidefinite, singularValues, sum } from "./matrices.js";

const nonnegative = (values) => values.every((value) => value >= 0);

/** ∏ xᵢ^αᵢ ≥ ‖u‖. In the dual, each xᵢ is divided by αᵢ. */
function power(s, alpha, dual) {
  const x = s.slice(0, alpha.length);
  const mean = x.reduce(
    (product, value, k) => product * (dual ? value / alpha[k] : value) ** alpha[k],
    1,
  );
  return nonnegative(x) && mean >= Math.hypot(...s.slice(alpha.length));
}

function exponential([x, y, z]) {
  return y > 0 ? y * Math.exp(x / y) <= z : y === 0 && x <= 0 && z >= 0;
}

/** Σ |xᵢ|^pᵢ / (pᵢ θ^(pᵢ−1)) ≤ κ. The dual has the conjugate exponents, and θ and κ swapped. */
function lpNorm(s, { p, dual }) {
  const [theta, kappa] = dual ? s.slice(-2).reverse() : s.slice(-2);
  const exponents = dual ? p.map((value) => value / (value - 1)) : p;
  if (theta <= 0) return theta === 0 && kappa >= 0 && exponents.every((_, k) => s[k] === 0);
  return theta * sum(exponents.map((q, k) => Math.abs(s[k] / theta) ** q / q)) <= kappa;
}

/** Σ exp(−xᵢ/θ) ≤ 1. The dual has θ ≥ Σ xᵢ log(xᵢ / Σx). */
function geometric(s, { dual }) {
  const [x, theta] = [s.slice(0, -1), s.at(-1)];
  if (!nonnegative(x)) return false;
  if (!dual)
    return theta === 0 || (theta > 0 && sum(x.map((value) => Math.exp(-value / theta))) <= 1);
  const total = sum(x);
  return theta >= sum(x.map((value) => value && value * Math.log(value / total)));
}

/** ‖u‖₁ ≤ t, or else ‖u‖∞ ≤ t. */
function norm([t, ...u], summed) {
  const sizes = u.map(Math.abs);
  return summed ? sum(sizes) <= t : t >= 0 && sizes.every((size) => size <= t);
}

function matrixNorm([t, ...entries], { shape, dual }) {
  const values = singularValues(entries, ...shape);
  return (dual ? sum(values) : Math.max(...values)) <= t;
}

/** The roots of t ↦ p(s + te) are real, so none is positive just if its coefficients share a sign. */
function hyperbolic(s, { terms, direction, derivative }) {
  const total = [];
  for (const { coefficient, powers } of terms) {
    let product = [coefficient];
    powers.forEach((exponent, k) => {
      for (let n = 0; n < exponent; n++) {
        product = [...product, 0].map(
          (value, d, all) => value * s[k] + (all[d - 1] ?? 0) * direction[k],
        );
      }
    });
    product.forEach((value, d) => {
      total[d] = (total[d] ?? 0) + value;
    });
  }
  const sign = Math.sign(total.findLast(Boolean));
  // Each derivative along e drops the lowest coefficient, and keeps the signs of the others.
  return total.slice(derivative ?? 0).every((value) => sign * value >= 0);
}

function symmetric(s) {
  const packed = (i, j) => s[(j * (j + 1)) / 2 + i];
  return (i, j) => packed(Math.min(i, j), Math.max(i, j)) / (i === j ? 1 : Math.SQRT2);
}

const semidefinite = (s, { order }) => isSemidefinite(order, symmetric(s));

/** X + iY is semidefinite just if [X −Y; Y X] is. */
function hermitian(s, { order }) {
  return isSemidefinite(2 * order, (row, column) => {
    const [i, j] = [row % order, column % order];
    const at = Math.max(i, j) ** 2 + 2 * Math.min(i, j);
    const side = Math.floor(row / order) - Math.floor(column / order);
    if (i === j) return side ? 0 : s[at];
    return (side ? side * Math.sign(j - i) * s[at + 1] : s[at]) / Math.SQRT2;
  });
}

/** u ≤ v·log det(W/v). (a, b, Z) is in the dual when (order·a − b, −a, Z) is in this cone. */
function logDeterminant([first, second, ...W], { order, dual }) {
  const [u, v] = dual ? [order * first - second, -first] : [first, second];
  if (v < 0 || !semidefinite(W, { order })) return false;
  if (v === 0) return u <= 0;
  const entry = symmetric(W);
  const entries = Array.from({ length: order ** 2 }, (_, k) =>
    entry(k % order, Math.floor(k / order)),
  );
  return u <= v * sum(singularValues(entries, order, order).map((value) => Math.log(value / v)));
}

const TESTS = {
  soc: ([t, ...u]) => Math.hypot(...u) <= t,
  rsoc: ([t, w, ...u]) => t >= 0 && w >= 0 && Math.hypot(...u) ** 2 <= 2 * t * w,
  psd: semidefinite,
  exp: ([x, y, z], { dual }) => exponential(dual ? [x - y, -x, z] : [x, y, z]),
  pow: (s, { alpha, dual }) => power(s, [alpha, 1 - alpha], dual),
  genpow: (s, { alpha, dual }) => power(s, alpha, dual),
  lp: lpNorm,
  geometric,
  l1: (s, { dual }) => norm(s, !dual),
  linf: (s, { dual }) => norm(s, dual),
  matrix_norm: matrixNorm,
  hermitian,
  logdet: logDeterminant,
  hyperbolic,
};

/** A function of the cone's rows, or null. The dual of a hyperbolicity cone has no closed form. */
export function membership(cone) {
  const test = cone.type === "hyperbolic" && cone.dual ? null : TESTS[cone.type];
  return test ? (s) => test(s, cone) : null;
}

export function rowsOf({ type, dim, order, p, shape, direction }) {
  if (type === "psd") return (order * (order + 1)) / 2;
  if (type === "hermitian") return order ** 2;
  if (type === "logdet") return 2 + (order * (order + 1)) / 2;
  if (type === "lp") return p.length + 2;
  if (type === "matrix_norm") return 1 + shape[0] * shape[1];
  return dim ?? direction?.length ?? 3;
}

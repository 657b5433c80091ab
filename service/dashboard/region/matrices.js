// The little dense linear algebra that the membership tests need.

export const sum = (values) => values.reduce((total, value) => total + value, 0);
const square = (order, entry) =>
  Array.from({ length: order }, (_, i) => Array.from({ length: order }, (_, j) => entry(i, j)));

/** By elimination, which meets only positive pivots on a definite matrix. */
export function isSemidefinite(order, entry) {
  const rows = square(order, entry);
  const allowance = 1e-12 * Math.max(...rows.map((row, k) => row[k])) + Number.MIN_VALUE;
  for (let k = 0; k < order; k++) {
    const pivot = rows[k][k] + allowance;
    if (!(pivot > 0)) return false;
    for (let i = k + 1; i < order; i++) {
      for (let j = k + 1; j <= i; j++) rows[i][j] -= (rows[i][k] * rows[j][k]) / pivot;
    }
  }
  return true;
}

/** Of a matrix given by columns. Jacobi rotations make the columns orthogonal. */
export function singularValues(entries, height, width) {
  const columns = Array.from({ length: width }, (_, j) =>
    entries.slice(j * height, (j + 1) * height),
  );
  const dot = (u, v) => sum(u.map((value, k) => value * v[k]));
  const negligible = 1e-14 * dot(entries, entries);
  for (let sweep = 0, turned = true; turned && sweep < 30; sweep++) {
    turned = false;
    for (let i = 0; i < width; i++) {
      for (let j = 0; j < i; j++) {
        const [u, v] = [columns[i], columns[j]];
        const across = dot(u, v);
        if (Math.abs(across) <= negligible) continue;
        const angle = Math.atan((2 * across) / (dot(u, u) - dot(v, v))) / 2;
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        columns[i] = u.map((value, k) => cos * value + sin * v[k]);
        columns[j] = v.map((value, k) => cos * value - sin * u[k]);
        turned = true;
      }
    }
  }
  return columns.map((column) => Math.hypot(...column));
}

"""Recheck the exact proof of a linear program, with Python's standard library and nothing else.

    python check_proof.py problem.json certificate.json

The files are a job's /problem and /certificate, from a solve with the setting `prove`.
The problem is: minimize or maximize cᵀx + offset subject to Ax + s = b, with s in the cones.
"""

import json
import sys
from fractions import Fraction
from pathlib import Path


def require(holds, what):
    if not holds:
        sys.exit(f"not proved: it is false that {what}")


def dot(u, v):
    return sum(p * q for p, q in zip(u, v, strict=True))


def check(problem, proof):
    # A Fraction holds a double exactly. From here on, nothing is rounded.
    A, witness = problem["A"], proof["witness"]
    b, c, values = (
        [Fraction(v) for v in part] for part in (problem["b"], problem["c"], A["values"])
    )
    entries = list(zip(A["rows"], A["cols"], values, strict=True))
    sign = {"min": 1, "max": -1}[problem["sense"]]
    kinds = []
    for cone in problem["cones"]:
        require(cone["type"] in ("zero", "nonneg") and "P" not in problem, "the problem is linear")
        kind = "free" if cone["type"] == "zero" and cone.get("dual") else cone["type"]
        kinds += [kind] * cone["dim"] * cone.get("count", 1)
    kinds = ["free" if k == "nonneg" and v >= 1e20 else k for k, v in zip(kinds, b, strict=True)]

    def vector(name):
        """Its numerators, and their one denominator."""
        denominator = int(witness[name]["denominator"], 16)
        require(denominator > 0, f"the denominator of {name} is positive")
        return [int(text, 16) for text in witness[name]["numerators"]], denominator

    def primal(name, weight):
        """cᵀx, for an x with weight·b − Ax in the cones."""
        x, denominator = vector(name)
        slacks = [weight * limit * denominator for limit in b]
        for i, j, value in entries:
            slacks[i] -= value * x[j]
        for i, (kind, s) in enumerate(zip(kinds, slacks, strict=True)):
            require({"zero": s == 0, "nonneg": s >= 0, "free": True}[kind], f"{name} meets row {i}")
        return dot(c, x) / denominator

    def dual(weight):
        """−bᵀz, for a z in the dual cones with Aᵀz + weight·c = 0."""
        z, denominator = vector("z")
        for i, (kind, v) in enumerate(zip(kinds, z, strict=True)):
            require({"zero": True, "nonneg": v >= 0, "free": v == 0}[kind], f"z[{i}] has its sign")
        sums = [weight * cost * denominator for cost in c]
        for i, j, value in entries:
            sums[j] += value * z[i]
        require(not any(sums), "z meets the dual equations")
        return Fraction(-dot(b, z), denominator)

    if witness["status"] == "infeasible":  # any feasible x would give 0 ≤ zᵀs = bᵀz
        require(dual(0) > 0, "bᵀz < 0")
        return "infeasible"
    value = primal("x", 1)
    if witness["status"] == "unbounded":  # x + t·ray is feasible for every t ≥ 0
        require(sign * primal("ray", 0) < 0, "the ray improves the objective")
        return "unbounded"
    require(sign * value == dual(sign), "x attains the bound that z gives")
    value += Fraction(problem["offset"])
    require(Fraction(proof["objective"]) == value, "the stated objective is the optimum")
    require(proof["lower"] <= value <= proof["upper"], "the stated bounds hold")
    return f"optimal at {value}"


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    problem, certificate = (json.loads(Path(name).read_bytes()) for name in sys.argv[1:3])
    proof = certificate.get("proof") or {}
    require(proof.get("method") == "exact", "the certificate has an exact proof")
    require(proof["witness"]["status"] == certificate["status"], "the proof is of its status")
    print("proved:", check(problem, proof))

"""Share power among noisy channels: python examples/water_filling.py [URL]

The capacity Σ log(1 + power/noise) is greatest when power + noise stands at one level in every
channel that gets any. That level is the reciprocal of the budget's shadow price.
"""

import sys

import dikin

NOISE = {"a": 0.5, "b": 1.0, "c": 1.5, "d": 4.0}
BUDGET = 3.0

# A channel's variable is 1 + power/noise, and its logarithm is −1·log(1/variable).
model = {
    "kind": "entropy",
    "name": "water-filling",
    "sense": "max",
    "variables": {name: {"lower": 1} for name in NOISE}
    | {f"one {name}": {"equals": 1} for name in NOISE},
    "relative_entropy": {f"one {name}": {"reference": name, "weight": -1} for name in NOISE},
    "constraints": {"budget": {"coefficients": NOISE, "upper": BUDGET + sum(NOISE.values())}},
}

with dikin.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000") as client:
    result = client.solve(model)

power = {name: noise * (result.variables[name] - 1) for name, noise in NOISE.items()}
level = 1 / result.constraints["budget"]["shadow_price"]
print(f"{result.status}: capacity {result.objective:.4f} nats, water level {level:.3f}")
for name, noise in NOISE.items():
    print(f"channel {name}: noise {noise}, power {abs(power[name]):.3f}")

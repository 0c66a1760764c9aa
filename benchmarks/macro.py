"""How well a known cycle is recovered, and how often a model is trusted that should not be."""

import numpy as np

from creditflow.tasks.macro import conditional_matrix, estimate_cycle, fit_macro_model

QUARTERS, TRIALS, DECOYS, RHO = 32, 100, 5, 0.05
MATRIX = [
    [0.900, 0.070, 0.020, 0.008, 0.002],
    [0.080, 0.830, 0.060, 0.024, 0.006],
    [0.020, 0.090, 0.800, 0.070, 0.020],
    [0.005, 0.035, 0.130, 0.770, 0.060],
]


def standard(values):
    return (values - values.mean()) / values.std(ddof=1)


def wandering(rng, persistence=0.9):
    values = rng.normal(size=QUARTERS)
    for quarter in range(1, QUARTERS):
        values[quarter] += persistence * values[quarter - 1]
    return standard(values)


def passes(model):
    return any(level == "passed" for level, _ in model.findings)


def trial(rng, obligors):
    driver = wandering(rng)
    z = standard(driver + 0.3 * rng.normal(size=QUARTERS))
    matrices = [conditional_matrix(MATRIX, z=value, rho=RHO) for value in z]
    cycle = estimate_cycle([rng.multinomial(obligors // len(MATRIX), each) for each in matrices])
    decoys = {f"decoy {number}": wandering(rng) for number in range(DECOYS)}
    model = fit_macro_model(cycle.z, decoys | {"driver": driver}, reliability=cycle.reliability)
    chosen = model.equation.variables
    return (
        np.corrcoef(cycle.z, z)[0, 1],
        cycle.rho / RHO,
        "driver" in chosen,
        chosen == ["driver"],
        passes(model),
        passes(fit_macro_model(cycle.z, decoys, reliability=cycle.reliability)),
    )


def main():
    print(
        "| Obligors | Correlation with true Z | rho / true rho | Driver chosen | Driver alone "
        "| Passes | Passes with decoys only |"
    )
    print("| --- " * 7 + "|")
    for obligors in (400, 4_000):
        rng = np.random.default_rng(obligors)
        correlation, ratio, *shares = np.mean([trial(rng, obligors) for _ in range(TRIALS)], axis=0)
        listed = " | ".join(f"{share:.0%}" for share in shares)
        print(f"| {obligors:,} | {correlation:.3f} | {ratio:.2f} | {listed} |")


if __name__ == "__main__":
    main()

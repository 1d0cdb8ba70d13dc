"""Measures lockstep-ode beside other solvers, and draws work-precision diagrams.

Everything runs on one thread. Measurements take turns, and the best of each counts.
"""

import argparse
import csv
import math
from collections.abc import Callable
from functools import partial

import matplotlib.pyplot as plt

import cantera_reformer
from cantera_ignition import Ignition
from harness import HERE, Figures, best, call, loosest_rtol, print_row
from heyoka_sweep import nonstiff
from roadrunner_sweep import sbml

ROOT = HERE.parents[1]
WORKLOADS = ["rober", "hires", "pollu", "vdpol"]
METHODS = ["Rodas4", "Rodas4P", "Rodas5P", "Rodas6P", "Extrapolation", "Bdf"]
PEERS = {"diffsol": "diffsol BDF", "numeris": "numeris RODAS4"}


def measure(solver: str, workload: str, rtol: float, atol: float) -> Figures:
    tuned = solver in PEERS or solver.endswith("+flags")
    return call("tuned" if tuned else "plain", solver.removesuffix("+flags"), workload, rtol, atol)


def standard(rounds: int) -> None:
    """All solvers at rtol 1e-6 and atol 1e-10, and our distance from the core's limit."""
    solvers = {
        "Rodas4": "native engine",
        "Rodas4:1": "native engine, one lane",
        "Rodas4:portable+flags": "portable engine, `target-cpu=native`",
        "Rodas4:portable": "portable engine, default flags",
        "Extrapolation": "extrapolation",
        "Extrapolation:1": "extrapolation, one lane",
        "Bdf": "BDF",
        "Bdf:1": "BDF, one lane",
        "Tsit5": "Tsit5, which hands over",
    } | PEERS
    found = best(
        rounds,
        {(s, w): partial(measure, s, w, 1e-6, 1e-10) for w in WORKLOADS for s in solvers},
    )
    print_row("us per member (error)", WORKLOADS)
    for solver, label in solvers.items():
        print_row(
            label, [f"{found[solver, w][0]:.3g} ({found[solver, w][1]:.0e})" for w in WORKLOADS]
        )
    pairs = [("Rodas4", other) for other in ["Rodas4:1", *PEERS]]
    pairs += [(ours, "diffsol") for ours in solvers if "portable" in ours]
    pairs += [("Extrapolation", "Extrapolation:1"), ("Bdf", "Bdf:1"), ("Bdf:1", "diffsol")]
    pairs += [("Rodas4", "Tsit5")]
    for ours, other in pairs:
        ratios = [f"{found[other, w][0] / found[ours, w][0]:.1f}x" for w in WORKLOADS]
        print_row(f"{solvers[ours]} against {solvers[other]}", ratios)

    multiply, divide, root = call("tuned", "arithmetic")
    print(f"\nns per 8 lanes: multiply {multiply:.2f}, divide {divide:.2f}, root {root:.2f}")
    with (ROOT / "tests/data/step_instructions.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == "AVX-512"]
    steps = {row["workload"]: row for row in rows if row["lanes"] == "8"}
    for workload in WORKLOADS:
        micros, _, attempts = found["Rodas4", workload]
        counts = [int(steps[workload][kind]) for kind in ["multiplies", "divides", "roots"]]
        # The divider works beside the multipliers, so the busier of the two sets the limit.
        limit = max(counts[0] * multiply, counts[1] * divide + counts[2] * root)
        step = 8e3 * micros / attempts
        print(f"{workload}: {counts}, limit {limit:.0f} ns, step {step:.0f} ns, {limit / step:.0%}")


def reformer(rounds: int) -> None:
    tasks: dict[str, Callable[[], Figures]] = {
        method: partial(measure, method, "reformer", 1e-6, 1e-12) for method in METHODS
    }
    found = best(rounds, tasks | {"Cantera": partial(cantera_reformer.reformer, 1e-6, 1e-12)})
    for name, (micros, error, *_) in found.items():
        gain = found["Cantera"][0] / micros
        print(
            f"reformer, {name}: {micros:.0f} us per point, error {error:.1e}, {gain:.0f}x Cantera"
        )


def ignition(rounds: int) -> None:
    """At rtol 1e-6 and atol 1e-12."""
    for case in [
        Ignition("h2o2.yaml", "ohmech", "H2", [950, 1100, 1400]),
        Ignition("gri30.yaml", "gri30", "CH4", [1100, 1400, 1700]),
        Ignition("nDodecane_Reitz.yaml", "nDodecane_IG", "c12h26", [900, 1100, 1400]),
    ]:
        points = HERE / "target/points.csv"
        case.write_points(points)
        tasks: dict[str, Callable[[], Figures]] = {
            method: partial(call, "plain", "ignition", method, case.file, case.phase, points)
            for method in [*METHODS, "Bdf:tight"]
        }
        found = best(rounds, tasks | {"Cantera": partial(case.solve, 1e-6, 1e-12)})
        for name, figures in found.items():
            print(
                f"{case.file.name}, {case.species} species, {name}: {figures[0]:.0f} us per point,",
                f"error {case.error(figures):.1e}, {found['Cantera'][0] / figures[0]:.1f}x Cantera,",
                f"built in {figures[1]:.2f} s",
            )


def gradients(rounds: int) -> None:
    """The derivatives by all rate constants, at rtol 1e-6 and atol 1e-10."""
    workloads, builds = ["rober", "pollu"], {"Rodas4": "plain", "diffsol": "tuned"}
    tasks: dict[tuple[str, str], Callable[[], Figures]] = {
        (solver, w): partial(call, build, "gradients", solver, w, 1e-6)
        for w in workloads
        for solver, build in builds.items()
    }
    found = best(rounds, tasks)
    print_row("us per member (error)", workloads)
    for solver in builds:
        figures = [found[solver, w] for w in workloads]
        print_row(solver, [f"{micros:.3g} ({error:.0e})" for micros, error in figures])


def stiff_error(method: str, workload: str, rtol: float) -> float:
    return measure(method, workload, rtol, 1e-4 * rtol)[1]


def calibration(rounds: int) -> None:
    """The choice of `calibrate`, against the best of all methods and tolerances in hindsight."""
    print_row("workload", ["accuracy", "error", "us", "over the best", "calibrating, in members"])
    for workload in WORKLOADS:
        for accuracy in [1e-4, 1e-8]:
            tasks: dict[str, Callable[[], Figures]] = {}
            for method in METHODS:
                rtol = loosest_rtol(partial(stiff_error, method, workload), accuracy, 2)
                tasks[method] = partial(measure, method, workload, rtol, 1e-4 * rtol)
            found = best(
                rounds, tasks | {"": partial(call, "plain", "calibrate", workload, accuracy)}
            )
            micros, error, cost = found.pop("")
            rival = min(found, key=lambda method: found[method])
            cells = [f"{accuracy:.0e}", f"{error:.1e}", f"{micros:.3g}"]
            print_row(
                workload, [*cells, f"{micros / found[rival][0]:.2f} ({rival})", f"{cost:.0f}"]
            )


def diagrams(rounds: int) -> None:
    """Time against achieved error, for rtol from 1e-3 to 1e-10 and atol = 1e-4 rtol."""
    scalar = {f"{method}:1": f"{method}, one lane" for method in ["Rodas4", "Bdf"]}
    solvers = {method: method for method in METHODS} | scalar | PEERS
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lockstep-ode"})
    figure, panels = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
    for workload, panel in zip(WORKLOADS, panels.flat, strict=True):
        tolerances = [10.0**-k for k in range(3, 11)]
        found = best(
            rounds,
            {
                (s, r): partial(measure, s, workload, r, 1e-4 * r)
                for r in tolerances
                for s in solvers
            },
        )
        for solver, label in solvers.items():
            points = [found[solver, r] for r in tolerances if math.isfinite(found[solver, r][1])]
            print(workload, solver, " ".join(f"{p[0]:.3g}@{p[1]:.0e}" for p in points))
            style = "o-" if solver in METHODS else "s--"
            panel.loglog([p[1] for p in points], [p[0] for p in points], style, label=label, ms=3)
        panel.set(title=workload, xlabel="achieved error", ylabel="microseconds per member")
        panel.invert_xaxis()
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(ROOT / "docs/work-precision.svg", metadata={"Date": None})


def main() -> None:
    parts = {
        part.__name__: part
        for part in [standard, reformer, ignition, sbml, nonstiff, gradients, calibration, diagrams]
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--rounds", type=int, default=3, help="how often to take each measurement")
    options = parser.parse_args()
    (HERE / "target").mkdir(exist_ok=True)
    for name, part in parts.items():
        if options.only in (None, name):
            part(max(options.rounds, 1))
            print()


if __name__ == "__main__":
    main()

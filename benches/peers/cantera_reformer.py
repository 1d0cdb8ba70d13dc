"""The reformer in Cantera, built from the same table of steps as the example."""

import csv
import re
import statistics
import time
from pathlib import Path

import cantera as ct

ROOT = Path(__file__).resolve().parents[2]
GASES = ["CH4", "CO2", "CO", "H2", "H2O", "O2", "N2"]
BED_LENGTH = 0.027
# The outlet depends on area / velocity alone. Scaling both down keeps the pressure constant in
# Cantera's momentum equation, which the example does not have.
SLOWDOWN = 1e-5


def species(name: str) -> str:
    atoms: dict[str, int] = {"Ni": 1} if name.endswith("(s)") else {}
    for element, count in re.findall(r"([CHO]|N(?!i))(\d?)", name):
        atoms[element] = atoms.get(element, 0) + int(count or 1)
    # All steps are one-way and the bed is isothermal, so any thermodynamics will do.
    thermo = "{model: constant-cp, cp0: 30 J/mol/K}"
    return f"- {{name: {name}, composition: {atoms}, thermo: {thermo}}}"


def mechanism() -> str:
    source = (ROOT / "examples/co2_reforming/mechanism.rs").read_text()
    steps = re.findall(r'step\("(.*)", (.*), (.*), (.*), (.*)\),', source)
    names = " ".join(step[0] for step in steps).split()
    adsorbed = ["Ni(s)", *sorted({name for name in names if name.endswith("(s)")} - {"Ni(s)"})]
    lines = [
        "units: {length: cm, quantity: mol, activation-energy: kJ/mol}",
        "phases:",
        f"- {{name: gas, thermo: ideal-gas, species: {GASES}}}",
        f"- {{name: surface, thermo: ideal-surface, adjacent-phases: [gas], species: {adsorbed},",
        "   kinetics: surface, reactions: all, site-density: 2.66e-9}",
        "species:",
        *map(species, GASES + adsorbed),
        "reactions:",
    ]
    for equation, a, b, energy, shift in steps:
        sticks = any(name in GASES for name in equation.split(" -> ")[0].split())
        lines.append(f"- equation: {equation.replace('->', '=>')}")
        kind = "sticking-coefficient" if sticks else "rate-constant"
        lines.append(f"  {kind}: {{A: {a}, b: {b}, Ea: {energy}}}")
        if float(shift) != 0:
            lines.append(f"  coverage-dependencies: {{CO(s): {{a: 0, m: 0, E: {shift}}}}}")
    return "\n".join(lines)


def reformer(rtol: float, atol: float) -> tuple[float, float]:
    """The median microseconds per point and the worst relative error, over the 24 reference points.

    The median favours Cantera, which takes fifty times as long on a few points.
    """
    with (ROOT / "tests/data/reformer_outlet.csv").open() as file:
        points = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    text = mechanism()
    gas = ct.Solution(yaml=text, name="gas")
    surface = ct.Interface(yaml=text, name="surface", adjacent=[gas])
    worst = 0.0
    seconds = []
    for point in points:
        started = time.perf_counter()
        methane = (1 - point["dilution"]) / (1 + point["co2_ch4"])
        feed = {"CH4": methane, "CO2": methane * point["co2_ch4"], "N2": point["dilution"]}
        gas.TPX = point["T_K"], point["P_Pa"], feed
        surface.TP = point["T_K"], point["P_Pa"]
        surface.coverages = {"Ni(s)": 1.0}
        surface.advance_coverages(100.0, rtol, atol, 0.0, 1_000_000, 100)

        reactor = ct.FlowReactor(gas, energy="off", clone=False)
        reactor.area = 1.0
        reactor.surface_area_to_volume_ratio = SLOWDOWN * point["av_1_m"]
        reactor.mass_flow_rate = SLOWDOWN * point["u0_m_s"] * gas.density
        ct.ReactorSurface(surface, reactor, clone=False)
        network = ct.ReactorNet([reactor])
        network.rtol, network.atol, network.max_steps = rtol, atol, 1_000_000
        network.advance(BED_LENGTH)
        seconds.append(time.perf_counter() - started)
        for name, fraction in zip(GASES[:5], reactor.phase.X, strict=False):
            worst = max(worst, abs(fraction / point[f"X_{name}"] - 1))
    return 1e6 * statistics.median(seconds), worst

"""Writes reactors.csv: the ignition example's mechanism in each of Cantera's reactors."""

from pathlib import Path

import cantera as ct

HERE = Path(__file__).resolve().parent
FEED = "H2:2 O2:1 N2:5"
FEED_KELVIN = 500.0
RESIDENCE_SECONDS = 2e-4


def row(vessel: str, energy: str, kelvin: float, pascal: float, seconds: float) -> list[object]:
    gas = ct.Solution(HERE / "../../examples/ignition/hydrogen.yaml")
    gas.TPX = FEED_KELVIN, pascal, FEED
    supply = ct.Reservoir(gas, clone=True)
    gas.TPX = kelvin, pascal, FEED
    kind = ct.IdealGasReactor if vessel == "volume" else ct.IdealGasConstPressureReactor
    reactor = kind(gas, energy="on" if energy == "adiabatic" else "off", clone=True)
    if vessel == "tank":
        flow = reactor.mass / RESIDENCE_SECONDS
        ct.MassFlowController(supply, reactor, mdot=flow)
        ct.MassFlowController(reactor, ct.Reservoir(gas, clone=True), mdot=flow)
    network = ct.ReactorNet([reactor])
    network.rtol, network.atol, network.max_steps = 1e-12, 1e-20, 1_000_000
    network.advance(seconds)
    end = [reactor.phase.T, reactor.phase.P, *reactor.phase.X]
    return [vessel, energy, kelvin, pascal, seconds, *(f"{value:.10e}" for value in end)]


def main() -> None:
    species = ["H2", "O2", "H2O", "H", "O", "OH", "HO2", "H2O2", "N2"]
    header = ["vessel", "energy", "T0_K", "P_Pa", "t_end_s", "T_K", "pressure_Pa"]
    rows: list[list[object]] = [[*header, *(f"X_{name}" for name in species)]]
    for vessel in ["pressure", "volume", "tank"]:
        for energy in ["adiabatic", "isothermal"]:
            for point in [(1100.0, 1e5, 2e-4), (1200.0, 1e6, 5e-5), (1800.0, 3e5, 2e-3)]:
                rows.append(row(vessel, energy, *point))
    (HERE / "reactors.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))


if __name__ == "__main__":
    main()

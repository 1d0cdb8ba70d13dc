"""Ignition at constant pressure in Cantera, on mechanisms that come with it."""

import time
from dataclasses import dataclass
from pathlib import Path

import cantera as ct


@dataclass
class Point:
    kelvin: float
    pascal: float
    feed: str
    seconds: float = 0.0


class Ignition:
    """18 points in air, each integrated to twice its delay, with one reactor for all of them."""

    def __init__(self, file: str, phase: str, fuel: str, kelvins: list[float]) -> None:
        self.file, self.phase = Path(ct.__file__).parent / "data" / file, phase
        gas = ct.Solution(self.file, phase, transport_model=None)
        self.species = gas.n_species
        self.reactor = ct.IdealGasConstPressureReactor(gas, clone=False)
        self.network = ct.ReactorNet([self.reactor])
        self.network.max_steps = 1_000_000
        self.points = []
        for kelvin in kelvins:
            for pascal in [1e5, 1e6]:
                for phi in [0.5, 1.0, 2.0]:
                    gas.set_equivalence_ratio(phi, fuel, "O2:1, N2:3.76")
                    feed = " ".join(f"{k}:{x:.6e}" for k, x in gas.mole_fraction_dict().items())
                    self.points.append(Point(kelvin, pascal, feed))
        for point in self.points:
            self.start(point, 1e-6, 1e-14)
            while self.reactor.T < point.kelvin + 400:
                point.seconds = 2 * self.network.step()
        self.reference = self.solve(1e-11, 1e-19)

    def start(self, point: Point, rtol: float, atol: float) -> None:
        self.reactor.phase.TPX = point.kelvin, point.pascal, point.feed
        self.reactor.syncState()
        self.network.initial_time = 0.0
        self.network.rtol, self.network.atol = rtol, atol

    def solve(self, rtol: float, atol: float) -> tuple[float, ...]:
        """The microseconds per point, a zero, and each point's final mole fractions."""
        fractions: list[float] = []
        started = time.perf_counter()
        for point in self.points:
            self.start(point, rtol, atol)
            self.network.advance(point.seconds)
            fractions.extend(self.reactor.phase.X)
        return 1e6 * (time.perf_counter() - started) / len(self.points), 0.0, *fractions

    def error(self, figures: tuple[float, ...]) -> float:
        """The worst relative error in a mole fraction above 1e-6."""
        pairs = zip(figures[2:], self.reference[2:], strict=True)
        return max(abs(value / exact - 1) for value, exact in pairs if exact > 1e-6)

    def write_points(self, path: Path) -> None:
        rows = (f"{p.kelvin},{p.pascal},{p.feed},{p.seconds!r}\n" for p in self.points)
        path.write_text("T0_K,P_Pa,X0,t_end_s\n" + "".join(rows))

//! The forms of a forward rate constant: how each is read, and what it computes.

use std::f64::consts::{LN_10, LOG10_E};

use super::units::{Unit, Units};
use super::yaml::Node;
use crate::Expr;
use crate::error::Error;

/// Keeps logarithms finite.
const TINY: f64 = 1e-300;

/// `a T^b exp(-activation / T)`
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrhenius {
    pub a: f64,
    b: f64,
    activation: f64,
}

impl Arrhenius {
    /// `unit` gives the unit of A under any defaults.
    pub fn read(
        node: &Node,
        units: Units,
        unit: impl Fn(Units) -> Unit,
    ) -> Result<Arrhenius, Error> {
        let units = units.within(node)?;
        let [a, b, energy] = if node.is_map() {
            node.allow_keys(&["A", "b", "Ea", "P"])?;
            [node.field("A")?, node.field("b")?, node.field("Ea")?]
        } else {
            node.array::<3>()?.each_ref()
        };
        Ok(Arrhenius {
            a: unit(units).read(a)?,
            b: b.number()?,
            activation: units.activation_temperature(energy)?,
        })
    }

    /// Reactions with the same `b` and activation energy share one exponential.
    pub fn at<'m>(self, t: Expr<'m>) -> Expr<'m> {
        if self.activation == 0.0 && self.b.fract() == 0.0 {
            return self.a * t.powf(self.b);
        }
        self.a * self.exponent(t).exp()
    }

    fn exponent<'m>(self, t: Expr<'m>) -> Expr<'m> {
        self.b * t.ln() - self.activation * t.powi(-1)
    }

    /// The logarithm of the sum of some rates.
    fn ln_sum<'m>(rates: &[Arrhenius], t: Expr<'m>) -> Expr<'m> {
        match rates {
            [rate] if rate.a >= 0.0 => rate.a.max(TINY).ln() + rate.exponent(t),
            _ => (rates.iter().map(|rate| rate.at(t)).sum::<Expr>() + TINY).ln(),
        }
    }
}

/// The broadening factor F of a falloff curve.
#[derive(Clone, Debug)]
pub(super) enum Broadening {
    Lindemann,
    Troe { a: f64, t3: f64, t1: f64, t2: f64 },
    Sri { a: f64, b: f64, c: f64, d: f64, e: f64 },
}

impl Broadening {
    pub fn read(reaction: &Node) -> Result<Broadening, Error> {
        let kelvin = |node: &Node, key| Unit::KELVIN.read(node.field(key)?);
        Ok(match (reaction.get("Troe"), reaction.get("SRI")) {
            (None, None) => Broadening::Lindemann,
            (Some(troe), None) => {
                troe.allow_keys(&["A", "T3", "T1", "T2"])?;
                let t2 = troe.get("T2").map_or(Ok(0.0), |t2| Unit::KELVIN.read(t2))?;
                Broadening::Troe {
                    a: troe.field("A")?.number()?,
                    t3: kelvin(troe, "T3")?,
                    t1: kelvin(troe, "T1")?,
                    t2,
                }
            }
            (None, Some(sri)) => {
                sri.allow_keys(&["A", "B", "C", "D", "E"])?;
                let (d, e) = (
                    sri.get("D").map_or(Ok(1.0), |d| Unit::ONE.read_positive(d))?,
                    sri.number_or("E", 0.0)?,
                );
                Broadening::Sri {
                    a: sri.field("A")?.number()?,
                    b: kelvin(sri, "B")?,
                    c: kelvin(sri, "C")?,
                    d,
                    e,
                }
            }
            (Some(_), Some(sri)) => {
                return Err(sri.error("a reaction cannot have both `Troe` and `SRI`; keep one"));
            }
        })
    }

    pub fn at<'m>(&self, t: Expr<'m>, reduced_pressure: Expr<'m>) -> Expr<'m> {
        let decay =
            |scale: f64| if scale == 0.0 { Expr::from(0.0) } else { (t * (-1.0 / scale)).exp() };
        let log_pressure = || LOG10_E * reduced_pressure.max(TINY).ln();
        match *self {
            Broadening::Lindemann => 1.0.into(),
            Broadening::Troe { a, t3, t1, t2 } => {
                let onset = if t2 == 0.0 { 0.0.into() } else { (-t2 * t.powi(-1)).exp() };
                let ln_centre = ((1.0 - a) * decay(t3) + a * decay(t1) + onset).max(TINY).ln();
                let x = log_pressure() - 0.4 - 0.67 * LOG10_E * ln_centre;
                let width = (0.75 - 1.27 * LOG10_E * ln_centre - 0.14 * x).powi(2);
                (ln_centre * width / (width + x * x)).exp()
            }
            Broadening::Sri { a, b, c, d, e } => {
                let base = (a * (-b * t.powi(-1)).exp() + decay(c)).max(TINY);
                d * (e * t.ln() + base.ln() / (1.0 + log_pressure().powi(2))).exp()
            }
        }
    }
}

/// Sums of Arrhenius rates at ascending pressures (PLOG).
#[derive(Clone, Debug)]
pub(super) struct PressureTable(Vec<(f64, Vec<Arrhenius>)>);

impl PressureTable {
    pub fn read(node: &Node, units: Units, unit: impl Fn(Units) -> Unit) -> Result<Self, Error> {
        let entry = |entry: &Node| {
            Ok((
                units.within(entry)?.pressure.read_positive(entry.field("P")?)?,
                Arrhenius::read(entry, units, &unit)?,
            ))
        };
        let mut entries = node.list()?.iter().map(entry).collect::<Result<Vec<_>, Error>>()?;
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        let levels = entries
            .chunk_by(|a, b| a.0.ln() == b.0.ln())
            .map(|level| (level[0].0, Vec::from_iter(level.iter().map(|entry| entry.1))));
        let levels: Vec<_> = levels.collect();
        if levels.is_empty() || levels.iter().any(|level| level.1.iter().all(|rate| rate.a < 0.0)) {
            return Err(node.error(
                "this needs at least one pressure, and a rate that is not negative at each",
            ));
        }
        Ok(PressureTable(levels))
    }

    pub fn at<'m>(&self, t: Expr<'m>, pressure: Expr<'m>) -> Expr<'m> {
        let (x, points) = (
            pressure.ln(),
            Vec::from_iter(self.0.iter().map(|(p, rates)| (p.ln(), Arrhenius::ln_sum(rates, t)))),
        );
        let mut ln_k = points[0].1;
        for pair in points.windows(2) {
            let [(x0, k0), (x1, k1)] = [pair[0], pair[1]];
            ln_k = x.gt(x0).select(k0 + (k1 - k0) * ((x - x0) * (1.0 / (x1 - x0))), ln_k);
        }
        let (top, last) = points[points.len() - 1];
        x.ge(top).select(last, ln_k).exp()
    }
}

/// `log10 k` as Chebyshev polynomials in `1 / T` and `ln P`.
#[derive(Clone, Debug)]
pub(super) struct Chebyshev {
    inverse_temperatures: [f64; 2],
    ln_pressures: [f64; 2],
    data: Vec<Vec<f64>>,
    factor: f64,
}

impl Chebyshev {
    pub fn read(reaction: &Node, units: Units, unit: Unit) -> Result<Chebyshev, Error> {
        let range = |key, unit: Unit| {
            let node = reaction.field(key)?;
            let [low, high] = node.array::<2>()?.each_ref().map(|end| unit.read_positive(end));
            Some([low?, high?])
                .filter(|[low, high]| low < high)
                .ok_or_else(|| node.error("this range must increase"))
        };
        let rows = reaction.field("data")?;
        let row = |row: &Node| row.list()?.iter().map(Node::number).collect();
        let data = rows.list()?.iter().map(row).collect::<Result<Vec<Vec<f64>>, _>>()?;
        if data
            .first()
            .is_none_or(|first| first.is_empty() || data.iter().any(|row| row.len() != first.len()))
        {
            return Err(rows
                .error("the coefficients must form a full table; give every row the same length"));
        }
        let inverse_temperatures = range("temperature-range", Unit::KELVIN)?.map(f64::recip);
        let ln_pressures = range("pressure-range", units.pressure)?.map(f64::ln);
        Ok(Chebyshev { inverse_temperatures, ln_pressures, data, factor: unit.factor() })
    }

    pub fn at<'m>(&self, t: Expr<'m>, pressure: Expr<'m>) -> Expr<'m> {
        let basis = |x: Expr<'m>, [low, high]: [f64; 2]| {
            let x = (2.0 * x - (low + high)) * (1.0 / (high - low));
            std::iter::successors(Some((Expr::from(1.0), x)), move |&(a, b)| {
                Some((b, 2.0 * x * b - a))
            })
            .map(|pair| pair.0)
        };
        let in_pressure = |row: &Vec<f64>| {
            row.iter()
                .zip(basis(pressure.ln(), self.ln_pressures))
                .map(|(&c, term)| c * term)
                .sum::<Expr>()
        };
        let rows = self.data.iter().zip(basis(t.powi(-1), self.inverse_temperatures));
        self.factor * (LN_10 * rows.map(|(row, term)| in_pressure(row) * term).sum::<Expr>()).exp()
    }
}

/// The factor `10^(a theta) theta^m exp(-activation theta / T)` of one adsorbate's coverage.
#[derive(Clone, Debug)]
pub(super) struct CoverageEffect {
    pub species: usize,
    a: f64,
    m: f64,
    activation: f64,
}

impl CoverageEffect {
    pub fn read(species: usize, node: &Node, units: Units) -> Result<Self, Error> {
        let [a, m, energy] = if node.is_map() {
            node.allow_keys(&["a", "m", "E"])?;
            [node.field("a")?, node.field("m")?, node.field("E")?]
        } else {
            node.array::<3>()?.each_ref()
        };
        if energy.as_text().is_none() {
            return Err(
                energy.unsupported("a polynomial coverage dependence", "give `E` one value")
            );
        }
        Ok(CoverageEffect {
            species,
            a: a.number()?,
            m: m.number()?,
            activation: units.within(node)?.activation_temperature(energy)?,
        })
    }

    pub fn at<'m>(&self, t: Expr<'m>, coverage: Expr<'m>) -> Expr<'m> {
        ((self.a * LN_10 - self.activation * t.powi(-1)) * coverage).exp()
            * coverage.max(1e-20).powf(self.m)
    }
}

//! [`Species`]: its atoms and its thermodynamics.

use std::ops::{Mul, Sub};

use super::GAS_CONSTANT;
use super::units::{Unit, Units};
use super::yaml::Node;
use crate::Expr;
use crate::error::Error;

/// A gas or an adsorbate of a [`Mechanism`](super::Mechanism).
///
/// Beyond the temperatures that its data cover, the nearest polynomial is extrapolated.
#[derive(Clone, Debug)]
pub struct Species {
    name: String,
    /// Symbols are in lower case.
    pub(super) atoms: Vec<(String, f64)>,
    molar_mass: Option<f64>,
    pub(super) sites: f64,
    pub(super) reference_pressure: f64,
    /// Every model is held in the form of NASA9: a row of coefficients for each range of temperature.
    rows: Vec<[f64; 9]>,
    seams: Vec<f64>,
    /// Whether a seam belongs to the range below it.
    closed_above: bool,
}

impl Species {
    pub(super) fn read(
        node: &Node,
        units: Units,
        weight: impl Fn(&str) -> Option<f64>,
    ) -> Result<Species, Error> {
        let name = node.field("name")?.text()?.to_owned();
        let mut atoms = Vec::new();
        for (symbol, count) in node.field("composition")?.entries()? {
            if symbol.text()?.eq_ignore_ascii_case("e") && count.number()? != 0.0 {
                return Err(symbol.unsupported(
                    format!("the charged species `{name}`"),
                    "leave it out of the phase",
                ));
            }
            atoms.push((symbol.text()?.to_lowercase(), count.number()?));
        }
        let thermo = node.field("thermo")?;
        let units = units.within(node)?.within(thermo)?;
        let reference_pressure = thermo
            .get("reference-pressure")
            .map_or(Ok(101_325.0), |p| units.pressure.read_positive(p))?;
        let model = thermo.field("model")?;
        let (rows, seams) = match model.text()? {
            "NASA7" => polynomials::<7>(thermo)?,
            "NASA9" => polynomials::<9>(thermo)?,
            "constant-cp" => (vec![constant_cp(thermo, units)?], Vec::new()),
            other => {
                return Err(model.unsupported(
                    format!("the thermo model `{other}` of `{name}`"),
                    "use NASA7, NASA9 or constant-cp",
                ));
            }
        };
        Ok(Species {
            molar_mass: atoms.iter().map(|(symbol, count)| Some(weight(symbol)? * count)).sum(),
            sites: node.get("sites").map_or(Ok(1.0), |sites| Unit::ONE.read_positive(sites))?,
            closed_above: model.text()? == "NASA7",
            name,
            atoms,
            reference_pressure,
            rows,
            seams,
        })
    }

    /// Its name in the mechanism.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// In kg/kmol. `None` if it has a rare element whose weight the file does not give.
    pub fn molar_mass(&self) -> Option<f64> {
        self.molar_mass
    }

    /// The sites that it covers, if it is an adsorbate.
    pub fn sites(&self) -> f64 {
        self.sites
    }

    /// `cp / R` at the temperature `t`.
    pub fn heat_capacity<'m>(&self, t: Expr<'m>) -> Expr<'m> {
        self.sum(
            t,
            [
                t.powi(-2),
                t.powi(-1),
                1.0.into(),
                t,
                t.powi(2),
                t.powi(3),
                t.powi(4),
                0.0.into(),
                0.0.into(),
            ],
        )
    }

    /// `h / (R T)` at the temperature `t`.
    pub fn enthalpy<'m>(&self, t: Expr<'m>) -> Expr<'m> {
        self.sum(t, enthalpy_terms(t))
    }

    /// `s / R` at the temperature `t` and the reference pressure.
    pub fn entropy<'m>(&self, t: Expr<'m>) -> Expr<'m> {
        self.sum(t, entropy_terms(t))
    }

    /// `g / (R T)`
    pub(super) fn gibbs<'m>(&self, t: Expr<'m>) -> Expr<'m> {
        self.sum(t, gibbs_terms(t))
    }

    /// The same as a number, to tell while the model is written how large it can get.
    pub(super) fn gibbs_at(&self, t: f64) -> f64 {
        let row = self.rows[self.seams.partition_point(|&seam| seam < t)];
        row.into_iter().zip(gibbs_terms(t)).map(|(coefficient, term)| coefficient * term).sum()
    }

    /// The terms are the same for all species, so each adds only a multiplication per coefficient.
    fn sum<'m>(&self, t: Expr<'m>, terms: [Expr<'m>; 9]) -> Expr<'m> {
        let coefficient = |k: usize| {
            self.seams.iter().zip(&self.rows[1..]).fold(
                Expr::from(self.rows[0][k]),
                |below, (&seam, above)| {
                    if self.closed_above { t.gt(seam) } else { t.ge(seam) }.select(above[k], below)
                },
            )
        };
        terms.into_iter().enumerate().map(|(k, term)| coefficient(k) * term).sum()
    }
}

/// A number or an expression.
trait Temperature: Copy + From<f64> + Mul<Output = Self> + Sub<Output = Self> {
    fn powi(self, power: i32) -> Self;
    fn ln(self) -> Self;
}

impl Temperature for f64 {
    fn powi(self, power: i32) -> Self {
        f64::powi(self, power)
    }

    fn ln(self) -> Self {
        f64::ln(self)
    }
}

impl Temperature for Expr<'_> {
    fn powi(self, power: i32) -> Self {
        Expr::powi(self, power)
    }

    fn ln(self) -> Self {
        Expr::ln(self)
    }
}

fn enthalpy_terms<T: Temperature>(t: T) -> [T; 9] {
    let power = |k: i32| t.powi(k) * T::from(1.0 / f64::from(k + 1));
    [
        power(-2),
        t.ln() * t.powi(-1),
        power(0),
        power(1),
        power(2),
        power(3),
        power(4),
        t.powi(-1),
        0.0.into(),
    ]
}

fn entropy_terms<T: Temperature>(t: T) -> [T; 9] {
    let power = |k: i32| t.powi(k) * T::from(1.0 / f64::from(k));
    [power(-2), power(-1), t.ln(), power(1), power(2), power(3), power(4), 0.0.into(), 1.0.into()]
}

fn gibbs_terms<T: Temperature>(t: T) -> [T; 9] {
    let (enthalpy, entropy) = (enthalpy_terms(t), entropy_terms(t));
    std::array::from_fn(|k| enthalpy[k] - entropy[k])
}

/// Rows of `N` coefficients, which are the last `N` of NASA9's, and the seams between them.
fn polynomials<const N: usize>(thermo: &Node) -> Result<(Vec<[f64; 9]>, Vec<f64>), Error> {
    thermo.allow_keys(&["model", "temperature-ranges", "data", "reference-pressure"])?;
    let (ranges, mut rows) = (thermo.field("temperature-ranges")?, Vec::new());
    for coefficients in thermo.field("data")?.list()? {
        let mut row = [0.0; 9];
        for (target, node) in row[9 - N..].iter_mut().zip(coefficients.array::<N>()?) {
            *target = node.number()?;
        }
        rows.push(row);
    }
    let bounds = ranges
        .list()?
        .iter()
        .map(|bound| Unit::KELVIN.read(bound))
        .collect::<Result<Vec<_>, _>>()?;
    if rows.is_empty() || bounds.len() != rows.len() + 1 || !bounds.is_sorted() {
        return Err(ranges.error(format!(
            "{} rows of data need {} temperatures that increase",
            rows.len(),
            rows.len() + 1
        )));
    }
    let seams = bounds[1..rows.len()].to_vec();
    Ok((rows, seams))
}

fn constant_cp(thermo: &Node, units: Units) -> Result<[f64; 9], Error> {
    thermo.allow_keys(&[
        "model",
        "T0",
        "h0",
        "s0",
        "cp0",
        "T-min",
        "T-max",
        "reference-pressure",
    ])?;
    let t0 = thermo.get("T0").map_or(Ok(298.15), |t0| Unit::KELVIN.read_positive(t0))?;
    let over_r = |key, unit: Unit| {
        Ok::<_, Error>(thermo.get(key).map_or(Ok(0.0), |node| unit.read(node))? / GAS_CONSTANT)
    };
    let per_kelvin = units.molar_energy().times(Unit::KELVIN, -1.0);
    let (h0, s0, cp) = (
        over_r("h0", units.molar_energy())?,
        over_r("s0", per_kelvin)?,
        over_r("cp0", per_kelvin)?,
    );
    Ok([0.0, 0.0, cp, 0.0, 0.0, 0.0, 0.0, h0 - cp * t0, s0 - cp * t0.ln()])
}

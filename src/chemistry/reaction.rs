//! Reads and checks one reaction.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::equation::{self, Equation, LARGEST_COEFFICIENT};
use super::rate::{Arrhenius, Broadening, Chebyshev, CoverageEffect, PressureTable};
use super::species::Species;
use super::units::{Unit, Units};
use super::yaml::Node;
use crate::error::Error;

/// Species by their number in the mechanism, each with a coefficient, order or efficiency.
pub(super) type Weights = Vec<(usize, f64)>;

#[derive(Clone, Debug)]
pub(super) struct Reaction {
    pub equation: String,
    pub reactants: Weights,
    pub products: Weights,
    pub orders: Weights,
    pub reversible: bool,
    pub rate: Rate,
    pub coverage_effects: Vec<CoverageEffect>,
}

#[derive(Clone, Debug)]
pub(super) enum Rate {
    Elementary(Arrhenius),
    ThreeBody(Arrhenius, Collider),
    /// With `activated`, the reaction is chemically activated and fades at high pressure.
    Falloff {
        low: Arrhenius,
        high: Arrhenius,
        broadening: Broadening,
        collider: Collider,
        activated: bool,
    },
    Table(PressureTable),
    Chebyshev(Chebyshev),
    Sticking {
        probability: Arrhenius,
        molar_mass: f64,
        motz_wise: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Collider {
    pub default: f64,
    pub efficiencies: Weights,
}

/// What a reaction can refer to.
pub(super) struct Scope<'a> {
    /// The gases, then any adsorbates.
    pub species: &'a [Species],
    pub numbers: &'a FxHashMap<String, usize>,
    pub gases: usize,
    /// For a reaction on a surface, whether that has the Motz-Wise correction.
    pub surface: Option<bool>,
    /// Whether a reaction with a species from outside is dropped rather than refused.
    pub skip_undeclared: bool,
    pub skip_undeclared_colliders: bool,
}

const COMMON_KEYS: [&str; 9] = [
    "equation",
    "type",
    "id",
    "duplicate",
    "negative-A",
    "orders",
    "negative-orders",
    "nonreactant-orders",
    "comment",
];
const COLLIDER_KEYS: [&str; 2] = ["efficiencies", "default-efficiency"];

/// One reaction while it is being read.
struct Entry<'a> {
    node: &'a Node,
    units: Units,
    scope: &'a Scope<'a>,
    equation: Equation<'a>,
    orders: Weights,
}

impl Reaction {
    /// `None` for a reaction that the phase's rule leaves out.
    pub fn read(node: &Node, units: Units, scope: &Scope) -> Result<Option<Reaction>, Error> {
        let text = node.field("equation")?;
        let equation = equation::parse(text.text()?);
        let equation = equation.map_err(|problem| {
            text.error(format!("the equation `{}` {problem}", text.as_text().unwrap_or("")))
        })?;
        let mut names =
            equation.reactants.species.iter().chain(&equation.products.species).map(|term| term.0);
        let collider = equation.reactants.falloff.filter(|&name| name != "M");
        if scope.skip_undeclared
            && (collider.is_some_and(|name| !scope.numbers.contains_key(name))
                || names.any(|name| !scope.numbers.contains_key(name)))
        {
            return Ok(None);
        }
        let numbered = |side: &[(&str, f64)]| {
            side.iter()
                .map(|&(name, count)| Ok((scope.number(name, text)?, count)))
                .collect::<Result<Weights, Error>>()
        };
        let (reactants, products) =
            (numbered(&equation.reactants.species)?, numbered(&equation.products.species)?);
        let (reversible, units) = (equation.reversible, units.within(node)?);
        let entry = Entry {
            orders: read_orders(node, scope, &reactants, reversible)?,
            node,
            units,
            scope,
            equation,
        };
        let rate = if let Some(motz_wise) = scope.surface {
            entry.surface_rate(motz_wise, &reactants)?
        } else {
            entry.gas_rate()?
        };
        let (coverage_effects, equation) = (entry.coverage_effects()?, text.text()?.to_owned());
        let reaction = Reaction {
            equation,
            reactants,
            products,
            orders: entry.orders,
            reversible,
            rate,
            coverage_effects,
        };
        reaction.check_balance(scope).map_err(|problem| text.error(problem))?;
        Ok(Some(reaction))
    }

    /// The net coefficient of each species that the reaction changes.
    pub fn changes(&self) -> Weights {
        let mut net = BTreeMap::from_iter(self.products.iter().copied());
        self.reactants.iter().for_each(|&(k, count)| *net.entry(k).or_default() -= count);
        net.into_iter().filter(|change| change.1 != 0.0).collect()
    }

    fn check_balance(&self, scope: &Scope) -> Result<(), String> {
        let mut totals = BTreeMap::<&str, [f64; 2]>::new();
        for (side, terms) in [&self.reactants, &self.products].into_iter().enumerate() {
            for &(k, count) in terms {
                let atoms =
                    scope.species[k].atoms.iter().map(|(symbol, atoms)| (symbol.as_str(), *atoms));
                for (symbol, each) in
                    atoms.chain((k >= scope.gases).then_some(("sites", scope.species[k].sites)))
                {
                    totals.entry(symbol).or_default()[side] += count * each;
                }
            }
        }
        // Lumped mechanisms round their coefficients, and Cantera allows as much.
        match totals
            .into_iter()
            .find(|(_, [left, right])| (left - right).abs() > 1e-4 * (left + right).abs())
        {
            None => Ok(()),
            Some((symbol, [left, right])) => Err(format!(
                "`{}` does not balance: it has {left} {} on the left and {right} on the right; correct it or its species",
                self.equation,
                if symbol == "sites" { symbol.to_owned() } else { symbol.to_uppercase() }
            )),
        }
    }
}

impl Scope<'_> {
    fn number(&self, name: &str, place: &Node) -> Result<usize, Error> {
        self.numbers.get(name).copied().ok_or_else(|| {
            place.error(format!("`{name}` is not a species of the phase; add it, or set `reactions: declared-species`"))
        })
    }
}

fn read_orders(
    node: &Node,
    scope: &Scope,
    reactants: &Weights,
    reversible: bool,
) -> Result<Weights, Error> {
    let mut orders = reactants.clone();
    for (name, value) in node.get("orders").map_or(Ok(&[][..]), Node::entries)? {
        let (k, order) = (scope.number(name.text()?, name)?, value.number()?);
        let problem = match orders.iter().position(|earlier| earlier.0 == k) {
            _ if reversible => {
                "a reversible reaction cannot have `orders`; write it as two with `=>`"
            }
            _ if order.abs() > LARGEST_COEFFICIENT => "this order is out of range",
            _ if order < 0.0 && !node.flag_or("negative-orders", false)? => {
                "a negative order needs `negative-orders: true`"
            }
            None if !node.flag_or("nonreactant-orders", false)? => {
                "the order of a species that does not react needs `nonreactant-orders: true`"
            }
            place => {
                place.into_iter().for_each(|place| _ = orders.remove(place));
                orders.push((k, order));
                continue;
            }
        };
        return Err(name.error(problem));
    }
    Ok(orders)
}

impl Entry<'_> {
    fn allow_keys(&self, own: &[&[&str]]) -> Result<(), Error> {
        self.node.allow_keys(&[&own.concat(), &COMMON_KEYS[..]].concat())
    }

    /// The unit of a rate constant whose reaction has `extra` more gas reactants than it shows.
    fn unit(&self, extra: f64) -> impl Fn(Units) -> Unit {
        move |units| {
            let rate = units
                .concentration(if self.scope.surface.is_some() { 2.0 } else { 3.0 })
                .times(units.time, -1.0);
            let per = |unit: Unit, &(k, order): &(usize, f64)| {
                unit.times(
                    units.concentration(if k < self.scope.gases { 3.0 } else { 2.0 }),
                    -order,
                )
            };
            self.orders.iter().fold(rate, per).times(units.concentration(3.0), -extra)
        }
    }

    fn arrhenius(&self, key: &str, unit: impl Fn(Units) -> Unit) -> Result<Arrhenius, Error> {
        let node = self.node.field(key)?;
        let rate = Arrhenius::read(node, self.units, unit)?;
        if rate.a < 0.0 && !self.node.flag_or("negative-A", false)? {
            return Err(node.error("a negative A needs `negative-A: true`"));
        }
        Ok(rate)
    }

    fn gas_rate(&self) -> Result<Rate, Error> {
        let (node, side) = (self.node, &self.equation.reactants);
        let implied = if side.falloff.is_some() { "falloff" } else { "elementary" };
        let kind = node.get("type").map_or(Ok(implied), Node::text)?;
        match (kind, side.falloff, side.third_body) {
            ("elementary" | "Arrhenius" | "three-body" | "three-body-Arrhenius", None, false) => {
                self.allow_keys(&[&["rate-constant"]])?;
                Ok(Rate::Elementary(self.arrhenius("rate-constant", self.unit(0.0))?))
            }
            ("elementary" | "Arrhenius" | "three-body" | "three-body-Arrhenius", None, true) => {
                self.allow_keys(&[&["rate-constant"], &COLLIDER_KEYS])?;
                Ok(Rate::ThreeBody(self.arrhenius("rate-constant", self.unit(1.0))?, self.collider("M")?))
            }
            ("falloff" | "chemically-activated", Some(name), _) => {
                let keys = ["low-P-rate-constant", "high-P-rate-constant", "Troe", "SRI"];
                self.allow_keys(&[&keys, if name == "M" { &COLLIDER_KEYS } else { &[] }])?;
                let activated = kind != "falloff";
                let low = self.arrhenius(keys[0], self.unit(f64::from(!activated)))?;
                let high = self.arrhenius(keys[1], self.unit(-f64::from(activated)))?;
                Ok(Rate::Falloff { low, high, broadening: Broadening::read(node)?, collider: self.collider(name)?, activated })
            }
            ("pressure-dependent-Arrhenius", None, false) => {
                self.allow_keys(&[&["rate-constants"]])?;
                Ok(Rate::Table(PressureTable::read(node.field("rate-constants")?, self.units, self.unit(0.0))?))
            }
            ("Chebyshev", None | Some("M"), false) => {
                self.allow_keys(&[&["temperature-range", "pressure-range", "data"]])?;
                Ok(Rate::Chebyshev(Chebyshev::read(node, self.units, self.unit(0.0)(self.units))?))
            }
            ("elementary" | "Arrhenius" | "three-body" | "falloff" | "chemically-activated" | "pressure-dependent-Arrhenius" | "Chebyshev", ..) => {
                Err(node.error(format!("the third body of this equation does not suit the type `{kind}`; falloff needs `(+M)`, and three-body `+ M`")))
            }
            _ => Err(node.field("type")?.unsupported(
                format!("the reaction type `{kind}`"),
                "use elementary, three-body, falloff, chemically-activated, pressure-dependent-Arrhenius or Chebyshev",
            )),
        }
    }

    fn collider(&self, name: &str) -> Result<Collider, Error> {
        let (node, scope) = (self.node, self.scope);
        if name != "M" {
            return Ok(Collider {
                default: 0.0,
                efficiencies: vec![(scope.number(name, node)?, 1.0)],
            });
        }
        let mut efficiencies = Vec::new();
        for (name, value) in node.get("efficiencies").map_or(Ok(&[][..]), Node::entries)? {
            match scope.numbers.get(name.text()?) {
                Some(&k) => efficiencies.push((k, value.number()?)),
                None if scope.skip_undeclared || scope.skip_undeclared_colliders => {}
                None => return Err(name.error(format!("`{}` is not a species of the phase; add it, or set `skip-undeclared-third-bodies: true`", name.text()?))),
            }
        }
        Ok(Collider { default: node.number_or("default-efficiency", 1.0)?, efficiencies })
    }

    fn surface_rate(&self, motz_wise: bool, reactants: &Weights) -> Result<Rate, Error> {
        let (node, scope, side) = (self.node, self.scope, &self.equation.reactants);
        let kind = node.get("type").map_or(Ok("interface-Arrhenius"), Node::text)?;
        if !["interface-Arrhenius", "sticking-Arrhenius", "elementary"].contains(&kind) {
            return Err(node.unsupported(
                format!("the surface reaction type `{kind}`"),
                "use a `rate-constant` or a `sticking-coefficient`",
            ));
        } else if side.third_body || side.falloff.is_some() {
            return Err(node.unsupported("a third body on a surface", "name the species"));
        } else if node.get("sticking-coefficient").is_none() {
            self.allow_keys(&[&["rate-constant", "coverage-dependencies"]])?;
            return Ok(Rate::Elementary(self.arrhenius("rate-constant", self.unit(0.0))?));
        }
        self.allow_keys(&[&[
            "sticking-coefficient",
            "coverage-dependencies",
            "Motz-Wise",
            "sticking-species",
        ]])?;
        let named = node
            .get("sticking-species")
            .map(|name| scope.number(name.text()?, name))
            .transpose()?;
        let gases = reactants
            .iter()
            .map(|term| term.0)
            .filter(|&k| k < scope.gases && named.is_none_or(|named| named == k));
        let [gas] = Vec::from_iter(gases)[..] else {
            return Err(node.error(
                "a sticking reaction needs one gas reactant; name it with `sticking-species`",
            ));
        };
        let molar_mass = scope.species[gas].molar_mass().filter(|&mass| mass > 0.0).ok_or_else(|| {
            node.error(format!("the molar mass of `{}` is not known; give its elements in an `elements` section", scope.species[gas].name()))
        })?;
        let probability = self.arrhenius("sticking-coefficient", |_| Unit::ONE)?;
        Ok(Rate::Sticking {
            probability,
            molar_mass,
            motz_wise: node.flag_or("Motz-Wise", motz_wise)?,
        })
    }

    fn coverage_effects(&self) -> Result<Vec<CoverageEffect>, Error> {
        let effect = |(name, value): &(Node, Node)| match self.scope.number(name.text()?, name)? {
            k if k >= self.scope.gases => CoverageEffect::read(k, value, self.units),
            _ => Err(name.error("a gas has no coverage; name an adsorbate")),
        };
        self.node
            .get("coverage-dependencies")
            .map_or(Ok(&[][..]), Node::entries)?
            .iter()
            .map(effect)
            .collect()
    }
}

//! An isothermal, isobaric bed of nickel catalyst in which CH4 + CO2 -> 2 CO + 2 H2.
//!
//! Each operating point takes two integrations. First a clean surface relaxes in time under the feed.
//! Then the gas flows along the bed, over a surface that is steady at every position.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use lockstep_ode::{Error, Expr, Members, Model, ModelBuilder, Run, Solver, SolverBuilder, Span};

use super::mechanism::{ADSORBED, GASES, STEPS, Step};

/// Temperature, pressure, the feed's CO2:CH4 ratio and its mole fraction of N2, the inlet velocity,
/// and the nickel area per volume of bed.
pub const PARAMETERS: [&str; 6] = ["T_K", "P_Pa", "co2_ch4", "dilution", "u0_m_s", "av_1_m"];
pub const NOMINAL: [f64; 6] = [1073.15, 1e5, 1.0, 0.5, 1.0, 1e6];

/// In m.
pub const BED_LENGTH: f64 = 0.027;
/// In s. The slowest surfaces need more than a second.
pub const RELAXATION_TIME: f64 = 100.0;
/// A looser one lets the smallest coverages, which set the rates, go wrong.
pub const ATOL: f64 = 1e-12;

/// In J/(mol K).
const R: f64 = 8.314_462_618_153_24;
/// In mol/m^2.
const SITE_DENSITY: f64 = 2.66e-5;

/// A value for each species, by its name in the mechanism.
pub type BySpecies<'m> = BTreeMap<String, Expr<'m>>;

/// The operating point of a member.
pub struct Conditions<'m> {
    temperature: Expr<'m>,
    pressure: Expr<'m>,
    dilution: Expr<'m>,
    /// The flow of each gas at the inlet, as a share of the total.
    pub feed: [Expr<'m>; 6],
    /// Turns a rate per site into a change of flow per metre of bed.
    pub sites_per_flow: Expr<'m>,
}

impl<'m> Conditions<'m> {
    pub fn declare(m: &'m ModelBuilder) -> Self {
        let values = std::array::from_fn(|k| m.parameter(PARAMETERS[k], NOMINAL[k]));
        let [temperature, pressure, ratio, dilution, velocity, area] = values;
        for (name, value) in
            PARAMETERS.into_iter().zip(values).filter(|(name, _)| *name != "dilution")
        {
            m.require(value.gt(0.0), &format!("{name} must be positive"));
        }
        m.require(dilution.ge(0.0), "dilution must not be negative");
        m.require(dilution.lt(1.0), "dilution must be below 1");
        let (methane, none) = ((1.0 - dilution) / (1.0 + ratio), Expr::from(0.0));
        let feed = [methane, ratio * methane, none, none, none, none];
        let sites_per_flow = area * SITE_DENSITY * R * temperature / (pressure * velocity);
        Conditions { temperature, pressure, dilution, feed, sites_per_flow }
    }

    /// The net production of every species, per site and second.
    pub fn production(&self, flows: &[Expr<'m>], coverages: &[Expr<'m>]) -> BySpecies<'m> {
        let total = self.total(flows);
        let gases =
            GASES.iter().zip(flows).map(|((name, _), &flow)| (name.to_string(), flow / total));
        let adsorbed =
            ADSORBED.iter().zip(coverages).map(|(name, &theta)| (format!("{name}(s)"), theta));
        let amounts: BySpecies = gases.chain(adsorbed).collect();

        // Every coverage dependence is a whole power of this one exponential.
        let crowding = (50e3 / (R * self.temperature) * amounts["CO(s)"]).exp();
        let rate = |step: &Step| {
            let [reactants, _] = sides(step);
            let constant = self.rate_constant(step) * crowding.powi((-step.shift / 50.0) as i32);
            constant * reactants.iter().map(|&name| amounts[name]).product::<Expr>()
        };

        // Each step is followed by its reverse. Near equilibrium the two almost cancel, and taking
        // their difference once gives every species the same rounding error, so atoms are conserved.
        let mut production: BySpecies =
            amounts.keys().map(|name| (name.clone(), 0.0.into())).collect();
        for pair in STEPS.chunks(2) {
            let net = rate(&pair[0]) - rate(&pair[1]);
            let [reactants, products] = sides(&pair[0]);
            for (name, sum) in &mut production {
                let count =
                    |side: &[&str]| side.iter().filter(|&other| other == name).count() as f64;
                *sum += (count(&products) - count(&reactants)) * net;
            }
        }
        production
    }

    fn total(&self, flows: &[Expr<'m>]) -> Expr<'m> {
        self.dilution + flows.iter().sum::<Expr>()
    }

    fn rate_constant(&self, step: &Step) -> Expr<'m> {
        let ([reactants, _], t) = (sides(step), self.temperature);
        let arrhenius = step.a * (step.b * t.ln() - 1e3 * step.energy / (R * t)).exp();
        match GASES.iter().find(|(gas, _)| reactants.contains(gas)) {
            Some((_, mass)) => {
                arrhenius * self.pressure / (SITE_DENSITY * (2.0 * PI * mass * R * t).sqrt())
            }
            // The site density in mol/cm^2, to match the table's units.
            None if reactants.len() == 2 => arrhenius * (1e-4 * SITE_DENSITY),
            None => arrhenius,
        }
    }
}

fn sides(step: &Step) -> [Vec<&'static str>; 2] {
    let (reactants, products) = step.equation.split_once(" -> ").expect("each step has an arrow");
    [reactants, products].map(|side| side.split(" + ").collect())
}

/// The states of a stage with their start values: the flows `F_*`, if any, then the coverages `theta_*`.
type Unknowns<'m> = Vec<(String, Expr<'m>)>;

/// The order in which to declare a model's states, or its equations, given their number.
pub type Order<'a> = &'a dyn Fn(usize) -> Vec<usize>;

pub fn as_written(count: usize) -> Vec<usize> {
    (0..count).collect()
}

fn declare<'m>(m: &'m ModelBuilder, unknowns: &Unknowns<'m>, order: Order) -> Vec<Expr<'m>> {
    let mut states = vec![Expr::from(0.0); unknowns.len()];
    for k in order(unknowns.len()) {
        states[k] = m.state(&unknowns[k].0, unknowns[k].1);
    }
    states
}

fn clean_surface<'m>() -> Unknowns<'m> {
    ADSORBED.iter().map(|&name| (format!("theta_{name}"), f64::from(name == "Ni").into())).collect()
}

/// The surface at the inlet: a stiff ODE in time.
pub fn inlet(order: Order) -> Result<Model, Error> {
    Model::build(|m| {
        let conditions = Conditions::declare(m);
        let coverages = declare(m, &clean_surface(), order);
        let production = conditions.production(&conditions.feed, &coverages);
        for k in order(ADSORBED.len()) {
            m.equation(coverages[k].der(), production[&format!("{}(s)", ADSORBED[k])]);
        }
    })
}

/// The bed: an index-1 DAE in the distance from the inlet.
pub fn bed(order: Order) -> Result<Model, Error> {
    Model::build(|m| {
        let conditions = Conditions::declare(m);
        let feed = conditions.feed;
        let flows = GASES.iter().zip(feed).map(|((gas, _), flow)| (format!("F_{gas}"), flow));
        let states = declare(m, &flows.chain(clean_surface()).collect(), order);
        let (flows, coverages) = states.split_at(GASES.len());
        let production = conditions.production(flows, coverages);
        for k in order(states.len()) {
            match k.checked_sub(GASES.len()).map(|k| ADSORBED[k]) {
                None => {
                    m.equation(flows[k].der(), conditions.sites_per_flow * production[GASES[k].0])
                }
                // The productions sum to zero, so one of them gives way to the balance of sites.
                Some("Ni") => m.equation(coverages.iter().sum::<Expr>(), 1.0),
                Some(name) => m.equation(production[&format!("{name}(s)")], 0.0),
            }
        }

        m.output("conv_CH4", 1.0 - flows[0] / feed[0]);
        m.output("conv_CO2", 1.0 - flows[1] / feed[1]);
        m.output("H2_CO", flows[3] / flows[2]);
        for ((gas, _), &flow) in GASES.iter().zip(flows) {
            m.output(&format!("X_{gas}"), flow / conditions.total(flows));
        }
        m.output("X_N2", conditions.dilution / conditions.total(flows));
    })
}

/// The solvers of both stages.
pub struct Reactor {
    pub inlet: Solver,
    pub bed: Solver,
}

impl Reactor {
    /// `options` sets the tolerance and anything else for both stages.
    pub fn new(options: impl Fn(SolverBuilder) -> SolverBuilder) -> Result<Reactor, Error> {
        Reactor::in_order(&as_written, options)
    }

    pub fn in_order(
        order: Order,
        options: impl Fn(SolverBuilder) -> SolverBuilder,
    ) -> Result<Reactor, Error> {
        let solver = |model: Model| options(Solver::builder(&model).atol(ATOL)).build();
        Ok(Reactor { inlet: solver(inlet(order)?)?, bed: solver(bed(order)?)? })
    }

    /// Both stages, ready to be solved or streamed.
    pub fn run<'a>(&self, points: &Members) -> Run<'a> {
        let carried = carried();
        let carried: Vec<&str> = carried.iter().map(String::as_str).collect();
        self.inlet.run(points, &Span::new(0.0, RELAXATION_TIME)).then(
            &self.bed,
            &carried,
            &Span::new(0.0, BED_LENGTH),
        )
    }
}

/// What the bed takes over from the inlet: the operating point and the relaxed surface.
pub fn carried() -> Vec<String> {
    let coverages = clean_surface().into_iter().map(|(name, _)| name);
    PARAMETERS.map(String::from).into_iter().chain(coverages).collect()
}

//! Studies of a Cantera mechanism in a reactor.

use lockstep_ode::chemistry::{Mechanism, PlugFlow, PlugFlowSolver, Reactor};
use lockstep_ode::{CsvReader, Members, Model, Solver, SolverBuilder, Span};

use crate::arguments::{Arguments, Energy, ReactorKind, SolverOptions, Source, Vessel};
use crate::design::number;
use crate::ending::Fallible;
use crate::gradients::{differentiated, with_derivatives};
use crate::study::{Listing, Runner, Study, borrowed, defaults, owned};

/// It is safe for a cold ignition.
const BATCH_ATOL: f64 = 1e-15;
const FEED: &str = "X0_";

enum Built {
    /// A batch reactor or a tank, which has no solver yet.
    Vessel(Model),
    PlugFlow(Box<PlugFlowSolver>),
}

impl Built {
    /// The model that members set, and the one that results come from.
    fn models(&self) -> [Model; 2] {
        match self {
            Built::Vessel(model) => [model, model].map(Model::clone),
            Built::PlugFlow(solver) => [solver.inputs(), solver.outputs()].map(Model::clone),
        }
    }

    fn runner(
        self,
        options: &SolverOptions,
        inputs: &[&str],
        members: &Members,
        span: Span,
    ) -> Fallible<Runner> {
        match self {
            Built::Vessel(model) => {
                let solver = options.build(Solver::builder(&model).atol(BATCH_ATOL).gradients(inputs), members, &span)?;
                Ok(Box::new(move |members| solver.run(members, &span)))
            }
            Built::PlugFlow(_) if options.accuracy.is_some() => {
                Err("a plug flow is a chain of solves, which `--accuracy` cannot take; use `--rtol` and `--audit`".into())
            }
            Built::PlugFlow(solver) => Ok(Box::new(move |members| solver.run(members, &span))),
        }
    }
}

fn load(source: &Source) -> Fallible<Mechanism> {
    Ok(match &source.vessel.phase {
        Some(phase) => Mechanism::load_phase(&source.file, phase)?,
        None => Mechanism::load(&source.file)?,
    })
}

fn build(
    mechanism: &Mechanism,
    vessel: &Vessel,
    options: impl Fn(SolverBuilder) -> SolverBuilder,
) -> Fallible<Built> {
    let usual = if mechanism.adsorbates().is_empty() {
        ReactorKind::ConstantPressure
    } else {
        ReactorKind::PlugFlow
    };
    let mut reactor = match vessel.reactor.unwrap_or(usual) {
        ReactorKind::ConstantPressure => Reactor::constant_pressure(mechanism),
        ReactorKind::ConstantVolume => Reactor::constant_volume(mechanism),
        ReactorKind::StirredTank => Reactor::stirred_tank(mechanism),
        ReactorKind::PlugFlow => return plug_flow(mechanism, vessel, options),
    };
    reactor = match vessel.energy {
        None | Some(Energy::Adiabatic) => reactor,
        Some(Energy::Isothermal) => reactor.isothermal(),
        Some(Energy::WallHeat) => {
            return Err("only a plug flow has wall heat; add `--reactor plug-flow`".into());
        }
    };
    reactor = vessel.stop_at_ignition.into_iter().fold(reactor, Reactor::stop_at_ignition);
    Ok(Built::Vessel(
        if vessel.multipliers { reactor.rate_multipliers() } else { reactor }.build()?,
    ))
}

fn plug_flow(
    mechanism: &Mechanism,
    vessel: &Vessel,
    options: impl Fn(SolverBuilder) -> SolverBuilder,
) -> Fallible<Built> {
    if vessel.stop_at_ignition.is_some() {
        return Err(
            "a plug flow cannot stop at ignition; drop the flag, or choose another `--reactor`"
                .into(),
        );
    }
    let tube = match vessel.energy {
        None | Some(Energy::Isothermal) => PlugFlow::new(mechanism),
        Some(Energy::Adiabatic) => PlugFlow::new(mechanism).adiabatic(),
        Some(Energy::WallHeat) => PlugFlow::new(mechanism).wall_heat(),
    };
    let solver = if vessel.multipliers { tube.rate_multipliers() } else { tube }.build(options)?;
    Ok(Built::PlugFlow(Box::new(solver)))
}

fn reportable(model: &Model) -> impl Iterator<Item = &str> {
    model.parameters().chain(model.states()).chain(model.outputs())
}

pub fn listing(source: &Source) -> Fallible<Listing> {
    let [first, last] = build(&load(source)?, &source.vessel, |builder| builder)?.models();
    let settable =
        defaults(&first).map(|(name, default)| (name.to_owned(), Some(default))).collect();
    Ok(Listing { settable, reportable: owned(reportable(&last)) })
}

pub fn study(arguments: &Arguments, span: Span) -> Fallible<Study> {
    let (vessel, design) = (&arguments.source.vessel, &arguments.design);
    let feed = vessel.feed.as_deref().map(feed).transpose()?.unwrap_or_default();
    let mechanism = load(&arguments.source)?;
    let species = || mechanism.gases().iter().map(|gas| format!("{FEED}{}", gas.name()));
    let inputs = rejoin(&arguments.gradients, &|name| species().any(|known| known == name));
    let built = build(&mechanism, vessel, |builder| {
        arguments.options.apply(builder).gradients(&borrowed(&inputs))
    })?;
    let [first, last] = built.models();
    if vessel.feed_column.is_some() && design.members.is_none() {
        return Err("`--feed-column` names a column of a file; add `--members FILE`".into());
    }
    let reader = || {
        Ok(vessel
            .feed_column
            .iter()
            .fold(CsvReader::new(&first), |reader, column| reader.pairs(column, FEED)))
    };
    let members = design.members(&feed, reader)?;
    if !members.columns().any(|name| name.starts_with(FEED)) {
        return Err("the reactor has no feed; give one such as `--feed 'H2:2 O2:1 N2:3.76'`".into());
    }
    let is_swept = |name: &&str| {
        !design.is_set(name)
            && feed.iter().all(|fed| fed.0 != *name)
            && last.parameters().any(|known| known == *name)
    };
    let swept = owned(members.columns().filter(is_swept));
    let is_variable =
        |name: &&str| *name == "T_K" || name.starts_with("X_") || name.starts_with("theta_");
    let is_known = |name: &str| {
        let name = differentiated(name, &inputs).unwrap_or(name);
        reportable(&last).any(|known| known == name)
    };
    let reported = match &arguments.report {
        Some(pieces) => rejoin(pieces, &is_known),
        None => owned(last.states().chain(last.outputs()).filter(is_variable)),
    };
    let reported = with_derivatives(reported, &inputs, &last, vessel.stop_at_ignition.is_some());
    let (own, runner) = (
        design.shard(&members)?,
        built.runner(&arguments.options, &borrowed(&inputs), &members, span)?,
    );
    Ok(Study { members: own, runner, swept, reported })
}

/// The values of `CH4:1 O2:2` or `CH4:1,O2:2`.
fn feed(list: &str) -> Fallible<Vec<(String, f64)>> {
    let is_gap = |c: char| c.is_whitespace() || c == ',' || c == ';';
    let (mut rest, mut values) = (list, Vec::new());
    while !rest.is_empty() {
        let (name, after) = rest
            .split_once(':')
            .ok_or(format!("`{rest}` in the feed has no amount; write `{rest}:1`"))?;
        let (amount, after) = after.trim_start().split_once(is_gap).unwrap_or((after, ""));
        values.push((format!("{FEED}{}", name.trim()), number(amount)?));
        rest = after.trim_start_matches(is_gap);
    }
    Ok(values)
}

/// Mends the names of species that hold a comma, as `X_C4H71-3,4OOH` does.
fn rejoin(pieces: &[String], is_known: &dyn Fn(&str) -> bool) -> Vec<String> {
    let (mut rest, mut names) = (pieces, Vec::new());
    while !rest.is_empty() {
        let is_name = |&count: &usize| is_known(&rest[..count].join(","));
        let count = (2..=rest.len().min(8)).rfind(is_name).unwrap_or(1);
        names.push(rest[..count].join(","));
        rest = &rest[count..];
    }
    names
}

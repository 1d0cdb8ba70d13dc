//! Prints what gradients cost on one thread, in plain solves of the same members.
//!
//! Arguments pick cases by name. The mechanisms need the feature `chemistry`, and `CANTERA_DATA` set to the folder of Cantera's files.

mod cases;

use std::time::Instant;

use lockstep_ode::{Members, Method, Model, Results, Solver, SolverBuilder, Span};

use crate::cases::pool;
use crate::cases::problems::workloads::WORKLOADS;
use crate::cases::problems::{gradients, nonstiff};

const CASES: [&str; 10] = [
    "rober", "hires", "pollu", "pollu_1", "pollu_5", "vdpol", "lorenz", "reformer", "h2o2", "gri30",
];
const ROUNDS: usize = 7;
/// So many members are compared with a far tighter solve.
const CHECKED: usize = 8;

type Options<'a> = &'a dyn Fn(SolverBuilder) -> SolverBuilder;
type Solve = Box<dyn Fn(&Members) -> Results>;

struct Case {
    /// That of the results.
    model: Model,
    members: Members,
    inputs: Vec<String>,
    build: Box<dyn Fn(Options) -> Solve>,
}

impl Case {
    /// With gradients by the parameters that `picks` takes.
    fn of(
        builder: SolverBuilder,
        model: Model,
        members: Members,
        span: Span,
        picks: impl Fn(usize, &str) -> bool,
    ) -> Case {
        let inputs = model.parameters().enumerate().filter(|&(k, name)| picks(k, name));
        let build = move |options: Options| -> Solve {
            let (solver, span) = (options(builder.clone()).build().unwrap(), span.clone());
            Box::new(move |members| solver.solve(members, &span).unwrap())
        };
        Case {
            inputs: inputs.map(|input| input.1.to_owned()).collect(),
            model,
            members,
            build: Box::new(build),
        }
    }

    /// `None` for a mechanism that is not at hand.
    fn named(name: &str) -> Option<Case> {
        let (kind, count) = name
            .split_once('_')
            .map_or((name, usize::MAX), |(kind, count)| (kind, count.parse().unwrap()));
        if let Some(workload) = WORKLOADS.iter().find(|workload| workload.name == kind) {
            let (model, members) = (workload.model(), workload.members(2048));
            return Some(Case::of(
                Solver::builder(&model),
                model,
                members,
                workload.span(),
                |k, _| k < count,
            ));
        }
        match kind {
            "lorenz" => {
                let sweep = nonstiff::SWEEPS.iter().find(|sweep| sweep.name == kind)?;
                let model = (sweep.model)();
                Some(Case::of(
                    Solver::builder(&model).method(Method::Tsit5),
                    model,
                    sweep.members(2048),
                    sweep.span(),
                    |k, _| k < count,
                ))
            }
            "reformer" => Some(Case {
                model: cases::reactor::bed(&cases::reactor::as_written).unwrap(),
                members: cases::Case::Reformer.members(512),
                inputs: cases::reactor::PARAMETERS
                    .iter()
                    .take(count)
                    .map(|&name| name.to_owned())
                    .collect(),
                build: Box::new(|options| {
                    let reactor = cases::reactor::Reactor::new(options).unwrap();
                    Box::new(move |members| reactor.run(members).results().unwrap())
                }),
            }),
            "h2o2" => ignition("h2o2.yaml", "X0_H2", 2.0, 64, count),
            "gri30" => ignition("gri30.yaml", "X0_CH4", 0.5, 8, count),
            _ => panic!("`{name}` is none of {CASES:?}"),
        }
    }
}

/// Ignites `moles` of a fuel for each of oxygen, with gradients by the first `count` reactions.
#[cfg(feature = "chemistry")]
fn ignition(file: &str, fuel: &str, moles: f64, members: usize, count: usize) -> Option<Case> {
    use lockstep_ode::chemistry::{Mechanism, Reactor};

    let mechanism =
        Mechanism::load(std::path::Path::new(&std::env::var_os("CANTERA_DATA")?).join(file))
            .unwrap();
    let model = Reactor::constant_pressure(&mechanism)
        .stop_at_ignition(400.0)
        .rate_multipliers()
        .build()
        .unwrap();
    let feed = Members::from_rows(&[fuel, "X0_O2", "X0_N2"], [[moles, 1.0, 3.76]]).unwrap();
    let members = Members::linear("T0_K", 1300.0, 1600.0, members).unwrap().cross(&feed).unwrap();
    let picks = |_, name: &str| {
        name.strip_prefix("multiplier_").is_some_and(|k| k.parse::<usize>().unwrap() <= count)
    };
    Some(Case::of(
        Solver::builder(&model).method(Method::Rodas5P).atol(1e-12),
        model,
        members,
        Span::new(0.0, 1.0),
        picks,
    ))
}

#[cfg(not(feature = "chemistry"))]
fn ignition(_: &str, _: &str, _: f64, _: usize, _: usize) -> Option<Case> {
    None
}

fn report(name: &str, Case { model, members, inputs, build }: Case) {
    let inputs = Vec::from_iter(inputs.iter().map(String::as_str));
    let (solves, mut best) =
        ([build(&|b| b), build(&|b| b.gradients(&inputs))], [f64::INFINITY; 2]);
    for round in 0..2 * ROUNDS {
        let started = Instant::now();
        let summary = solves[round % 2](&members).summary();
        assert_eq!(summary.failed(), 0, "{summary}");
        best[round % 2] =
            best[round % 2].min(1e6 * started.elapsed().as_secs_f64() / members.len() as f64);
    }
    let checked = members.subset(0..members.len().min(CHECKED)).unwrap();
    let [plain, ours] = solves.map(|solve| solve(&checked));
    let tight =
        build(&|b| b.method(Method::Rodas5P).rtol(1e-9).atol(1e-13).gradients(&inputs))(&checked);
    let error = |k| {
        let [ours, right] =
            [&ours, &tight].map(|results| gradients::scaled(&model, &inputs, results.member(k)));
        gradients::error(&ours, &right)
    };
    let attempts = |results: &Results| {
        results.iter().map(|member| member.counts().attempts() as f64).sum::<f64>()
    };
    println!(
        "{name},{},{:.2},{:.2},{:.1},{:.2},{:.1e}",
        inputs.len(),
        best[0],
        best[1],
        best[1] / best[0],
        attempts(&ours) / attempts(&plain),
        (0..checked.len()).map(error).fold(0.0, f64::max)
    );
}

fn main() {
    let arguments =
        Vec::from_iter(std::env::args().skip(1).filter(|argument| argument != "--bench"));
    let names = Vec::from_iter(arguments.iter().map(String::as_str));
    println!("case,inputs,µs plain,µs with gradients,ratio,ratio of attempts,error");
    pool(1).install(|| {
        for name in if names.is_empty() { &CASES[..] } else { &names } {
            Case::named(name).map_or_else(|| println!("{name},,,,,,"), |case| report(name, case));
        }
    });
}

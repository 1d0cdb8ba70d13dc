//! Takes one measurement, on one thread. `run.py` builds this twice, with and without the CPU's
//! flags, and calls each build in turn.
//!
//! | Arguments | Measures |
//! |---|---|
//! | `SOLVER WORKLOAD RTOL ATOL` | The microseconds per member, the error, and for this crate the attempts per member |
//! | `arithmetic` | The core's rates |
//! | `calibrate WORKLOAD ACCURACY` | The choice of `calibrate` |
//! | `gradients SOLVER WORKLOAD RTOL` | The derivatives by all rate constants |
//! | `ignition METHOD FILE PHASE POINTS` | A mechanism |
//! | `nonstiff METHOD RTOL SWEEP` | An ensemble that is not stiff |
//! | `sbml METHOD RTOL FILE MEMBERS END NAMES` | An SBML model |

mod arithmetic;
mod calibration;
#[path = "../../cases/mod.rs"]
mod cases;
#[cfg(feature = "peers")]
mod equations;
mod gradients;
mod ignition;
mod nonstiff;
mod sbml;
#[cfg(feature = "peers")]
mod with_diffsol;
#[cfg(feature = "peers")]
mod with_numeris;

use std::collections::HashMap;
use std::time::Instant;

use lockstep_ode::{Engine, Members, Method, Results, Solver, SolverBuilder, Span};

use crate::cases::Case;
use crate::cases::problems::workloads::Workload;
use crate::cases::reactor::PARAMETERS;

/// Microseconds per member, from a run long enough to time, and that run's result.
fn time<T>(first_count: usize, mut solve: impl FnMut(usize) -> T) -> (f64, T) {
    let mut count = first_count;
    loop {
        let started = Instant::now();
        let result = solve(count);
        let seconds = started.elapsed().as_secs_f64();
        if seconds > 0.06 {
            return (1e6 * seconds / count as f64, result);
        }
        count *= 2;
    }
}

/// The same for given members, as the best of a few solves after the first, which compiles the rarer kernels.
fn best_time(solver: &Solver, members: &Members, span: &Span) -> (f64, Results) {
    let results = solver.solve(members, span).unwrap();
    let (timing, mut micros) = (Instant::now(), f64::INFINITY);
    while timing.elapsed().as_secs_f64() < 0.05 {
        let started = Instant::now();
        drop(solver.solve(members, span));
        micros = micros.min(1e6 * started.elapsed().as_secs_f64() / members.len() as f64);
    }
    (micros, results)
}

/// `Rodas5P`, or `Rodas4:portable`, or `Rodas4:1` for one lane, or `Bdf:tight` for rtol 1e-7.
fn options(name: &str, builder: SolverBuilder) -> SolverBuilder {
    let (method, variant) = name.split_once(':').unwrap_or((name, ""));
    let methods = [
        Method::Auto,
        Method::Rodas4,
        Method::Rodas4P,
        Method::Rodas5P,
        Method::Rodas6P,
        Method::Extrapolation,
        Method::Bdf,
        Method::Tsit5,
        Method::Dop853,
    ];
    let builder =
        builder.method(*methods.iter().find(|m| format!("{m:?}") == method).expect("a method"));
    match variant {
        "" => builder,
        "tight" => builder.rtol(1e-7).atol(1e-13),
        "portable" => builder.engine(Engine::Portable),
        lanes => builder.lanes(lanes.parse().expect("a width")),
    }
}

/// The 24 reference points of the reformer, over and over, and the worst relative error in a mole
/// fraction other than O2's, which is noise.
fn reformer_reference() -> (impl Fn(usize) -> Members, impl Fn(&Results) -> f64) {
    let text = include_str!("../../../tests/data/reformer_outlet.csv");
    let rows: Vec<HashMap<String, f64>> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect();
    let points: Vec<_> = rows.iter().map(|row| PARAMETERS.map(|name| row[name])).collect();
    let members =
        move |count| Members::from_rows(&PARAMETERS, points.iter().cycle().take(count)).unwrap();
    let error = move |results: &Results| {
        let errors = results.iter().zip(&rows).flat_map(|(member, row)| {
            ["X_CH4", "X_CO2", "X_CO", "X_H2", "X_H2O"]
                .map(|name| member.get(name).map_or(f64::INFINITY, |x| (x / row[name] - 1.0).abs()))
        });
        errors.fold(0.0, f64::max)
    };
    (members, error)
}

fn ours(name: &str, case: Case, rtol: f64, atol: f64) {
    let solve = case.build(|builder| options(name, builder).rtol(rtol).atol(atol)).unwrap();
    let (members, reformer_error) = reformer_reference();
    let (micros, results) = match case {
        Case::Workload(workload) => time(1024, |count| solve(&workload.members(count))),
        Case::Reformer => time(24 * 16, |count| solve(&members(count))),
    };
    let error = match case {
        Case::Workload(workload) => workload.error(&results),
        Case::Reformer => reformer_error(&results),
    };
    let attempts: usize = results.iter().map(|member| member.counts().attempts()).sum();
    println!("{micros} {error} {}", attempts as f64 / results.len() as f64);
}

#[cfg(feature = "peers")]
fn peer(name: &str, workload: Workload, rtol: f64, atol: f64) {
    use crate::equations::{Equations, Hires, Pollu, Rober, Vdpol};

    fn run<const N: usize, E: Equations<N>>(name: &str, workload: Workload, rtol: f64, atol: f64) {
        let mut solve: Box<dyn FnMut(&[f64]) -> [f64; N]> = match name {
            "diffsol" => Box::new(with_diffsol::solver::<N, E>(workload.end, rtol, atol)),
            _ => Box::new(with_numeris::solver::<N, E>(workload.end, rtol, atol)),
        };
        let mut parameters = vec![0.0; workload.parameter_count()];
        let mut member = |i| {
            workload.fill(i, &mut parameters);
            solve(&parameters)
        };
        let (micros, ends) = time(64, |count| Vec::from_iter((0..count).map(&mut member)));
        println!("{micros} {}", workload.error_of(|i, k| ends[i][k]));
    }
    match workload.name {
        "rober" => run::<3, Rober>(name, workload, rtol, atol),
        "hires" => run::<8, Hires>(name, workload, rtol, atol),
        "pollu" => run::<20, Pollu>(name, workload, rtol, atol),
        _ => run::<2, Vdpol>(name, workload, rtol, atol),
    }
}

#[cfg(not(feature = "peers"))]
fn peer(name: &str, _: Workload, _: f64, _: f64) {
    panic!("{name} needs the feature `peers`");
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    cases::pool(1).install(|| match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["arithmetic"] => arithmetic::print_rates(),
        ["gradients", solver, workload, rtol] => {
            gradients::measure(solver, workload, rtol.parse().expect("rtol"))
        }
        ["ignition", method, file, phase, points] => {
            ignition::measure(method, (file, phase), points)
        }
        ["calibrate", workload, accuracy] => {
            calibration::measure(workload, accuracy.parse().expect("an accuracy"))
        }
        ["nonstiff", method, rtol, sweep] => {
            nonstiff::measure(method, rtol.parse().expect("rtol"), sweep)
        }
        ["sbml", method, rtol, file, members, end, names] => sbml::measure(
            method,
            rtol.parse().expect("rtol"),
            file,
            members,
            end.parse().expect("a time"),
            names,
        ),
        [solver, case, rtol, atol] => {
            let case = Case::all().find(|other| other.name() == *case).expect("a workload");
            let (rtol, atol) = (rtol.parse().expect("rtol"), atol.parse().expect("atol"));
            match (*solver, case) {
                ("diffsol" | "numeris", Case::Workload(workload)) => {
                    peer(solver, workload, rtol, atol)
                }
                _ => ours(solver, case, rtol, atol),
            }
        }
        _ => panic!("run `run.py`, which calls this program"),
    });
}

//! Prints how the cost changes with threads, save points, members, statistics and unknowns.

mod cases;

use lockstep_ode::{Distribution, Members, Solver, Span};

use crate::cases::problems::workloads::{WORKLOADS, Workload};
use crate::cases::{Case, best_times, pool, problems};

fn solver(workload: Workload) -> Solver {
    Solver::builder(&workload.model()).build().unwrap()
}

fn threads() {
    let (one, two) = (pool(1), pool(2));
    for case in Case::all() {
        let members = case.members(if case.name() == "reformer" { 4096 } else { 65_536 });
        let solve = case.build(|b| b).unwrap();
        let on = |pool: &rayon::ThreadPool| drop(pool.install(|| solve(&members)));
        // Two solves that share nothing show what this machine's second core is worth.
        let other = pool(1);
        let apart = || {
            std::thread::scope(|scope| {
                scope.spawn(|| on(&other));
                on(&one)
            })
        };
        let [alone, together, apart] = best_times(9, [&|| on(&one), &|| on(&two), &apart]);
        let (name, ceiling) = (case.name(), 2.0 * alone / apart);
        println!(
            "{name}: two threads are {:.2}x as fast as one (two separate solves: {ceiling:.2}x)",
            alone / together
        );
    }
}

fn saving() {
    let hires = WORKLOADS[1];
    let (solver, members) = (solver(hires), hires.members(4096));
    let saving = hires.span().save_at((1..=100).map(|k| hires.end * f64::from(k) / 100.0));
    let solve = |span: &Span| drop(solver.solve(&members, span));
    let [plain, saved] = best_times(15, [&|| solve(&hires.span()), &|| solve(&saving)]);
    println!("hires: 100 save points cost {:.2}x the end state alone", saved / plain);
}

fn members() {
    let rober = WORKLOADS[0];
    let solver = solver(rober);
    let solve = |count| drop(solver.solve(&rober.members(count), &rober.span()));
    let [few, many] = best_times(3, [&|| solve(10_000), &|| solve(1_000_000)]);
    println!("rober: a member among 10^6 costs {:.2}x one among 10^4", many / 100.0 / few);

    let vdpol = WORKLOADS[3];
    let results = self::solver(vdpol).solve(&vdpol.members(16_384), &vdpol.span()).unwrap();
    println!("vdpol: lanes are {:.1} % busy with 16,384 members", 100.0 * results.lane_occupancy());
}

fn statistics() {
    const COUNT: usize = 100_000;
    let (pollu, model) = (WORKLOADS[2], problems::pollu());
    let (solver, states) = (solver(pollu), Vec::from_iter(model.states()));
    // As wide as the workload's own spread.
    let spread = problems::pollu::RATES.map(|rate| Distribution::log_normal(rate, 0.4));
    let drawn = Members::random(&Vec::from_iter(model.parameters().zip(spread)), COUNT, 1).unwrap();
    // The same members, made beforehand.
    let results = solver.solve(&drawn, &pollu.span()).unwrap();
    let rows = results
        .iter()
        .map(|member| Vec::from_iter(model.parameters().map(|name| member.get(name).unwrap())));
    let table = Members::from_rows(&Vec::from_iter(model.parameters()), rows).unwrap();
    let [workload, kept, full] = best_times(
        9,
        [
            &|| drop(solver.solve(&pollu.members(COUNT), &pollu.span())),
            &|| drop(solver.solve(&table, &pollu.span())),
            &|| drop(solver.run(&drawn, &pollu.span()).statistics(&states)),
        ],
    );
    println!(
        "pollu: drawing 25 rates and keeping statistics of 20 states adds {:.0} % to the workload, \
         and {:.0} % to a solve of the same members from a table",
        100.0 * (full / workload - 1.0),
        100.0 * (full / kept - 1.0)
    );
}

fn unknowns() {
    let (members, span) = (Members::from_fn(&[], 32, |_, _| {}), Span::new(0.0, 10.0));
    let sizes = [200, 2000];
    let solvers = sizes.map(|size| Solver::builder(&problems::bruss(size / 2)).build().unwrap());
    let solve = |k: usize| solvers[k].solve(&members, &span).unwrap();
    let seconds = best_times(7, [&|| drop(solve(0)), &|| drop(solve(1))]);
    let [small, large] = [0, 1].map(|k| {
        let attempts: usize = solve(k).iter().map(|member| member.counts().attempts()).sum();
        1e9 * seconds[k] / (attempts * sizes[k]) as f64
    });
    println!(
        "Brusselator: {small:.1} ns per member, step and unknown at 200 unknowns, {large:.1} at 2,000 ({:.2}x)",
        large / small
    );
}

fn building() {
    for (name, model) in
        [("pollu", problems::pollu()), ("Brusselator, 2,000 unknowns", problems::bruss(1000))]
    {
        let [seconds] = best_times(5, [&|| drop(Solver::builder(&model).build())]);
        println!("{name}: building the solver takes {:.1} ms", 1e3 * seconds);
    }
}

fn main() {
    let measurements: [(&str, fn()); 6] = [
        ("threads", threads),
        ("saving", saving),
        ("members", members),
        ("statistics", statistics),
        ("unknowns", unknowns),
        ("building", building),
    ];
    // `cargo bench --bench scaling -- saving` takes one of them.
    let filter =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (_, measure) in measurements.into_iter().filter(|(name, _)| name.contains(&filter)) {
        pool(1).install(measure);
    }
}

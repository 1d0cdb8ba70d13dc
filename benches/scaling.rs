//! Prints how the cost changes with threads, save points, members and unknowns.

mod cases;

use lockstep_ode::{Members, Solver, Span};

use crate::cases::problems::workloads::{WORKLOADS, Workload};
use crate::cases::{Case, best_times, pool, problems};

fn solver(workload: Workload) -> Solver {
    Solver::builder(&workload.model()).build().unwrap()
}

fn threads() {
    let (one, two) = (pool(1), pool(2));
    for case in Case::all() {
        let members = case.members(if case.name() == "reformer" { 2048 } else { 32_768 });
        let solve = case.build(|b| b).unwrap();
        let on = |pool: &rayon::ThreadPool| drop(pool.install(|| solve(&members)));
        let [alone, together] = best_times(9, [&|| on(&one), &|| on(&two)]);
        println!("{}: two threads are {:.2}x as fast as one", case.name(), alone / together);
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
    threads();
    pool(1).install(|| [saving, members, unknowns, building].iter().for_each(|measure| measure()));
}

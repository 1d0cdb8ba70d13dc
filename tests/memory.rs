//! Streaming takes no more memory for more members. This is a program of its own, so that no other
//! test adds to the peak.

#![cfg(target_os = "linux")]

use lockstep_ode::{Members, Model, Solver, Span};

fn peak_kilobytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse().unwrap()
}

#[test]
fn ten_million_members_take_the_memory_of_a_hundred_thousand_although_the_first_is_slow() {
    let model = Model::build(|m| {
        let (rate, x, v) = (m.parameter("rate", 1.0), m.state("x", 1.0), m.state("v", 0.0));
        m.equation(x.der(), rate * v);
        m.equation(v.der(), -rate * x);
    });
    let solver = Solver::builder(&model.unwrap()).first_step(1.0).build().unwrap();
    // The windows grow with the threads, and 100,000 members must fill several.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let peak_after = |count: usize| {
        let members = Members::from_fn(&["rate"], count, |i, row| {
            row[0] = if i == 0 { 5e4 } else { 1e-9 * i as f64 }
        });
        let statistics =
            pool.install(|| solver.run(&members, &Span::new(0.0, 1.0)).statistics(&["v"])).unwrap();
        assert_eq!(statistics.get("v").unwrap().count(), count);
        peak_kilobytes()
    };
    let (small, large) = (peak_after(100_000), peak_after(10_000_000));
    assert!(large <= 1.25 * small, "{small} kB, then {large} kB");
}

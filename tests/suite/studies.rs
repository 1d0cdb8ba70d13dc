//! Streaming: statistics, folds, chains, progress and cancellation.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use lockstep_ode::ErrorKind::{InvalidSetting, Io, MemberFailed, TooLarge, UnknownName};
use lockstep_ode::{Distribution, Error, Members, Model, Reason, Solver, Span, Status};

use crate::bad_input::assert_refused;
use crate::case::{assert_near, decay};
use crate::ensembles::{decay_solver, on_threads};
use crate::problems;

fn rates(count: usize) -> Members {
    Members::random(&[("k", Distribution::uniform(1.0, 3.0))], count, 11).unwrap()
}

#[test]
fn the_statistics_of_a_random_decay_match_their_closed_forms() {
    const COUNT: usize = 100_000;
    let (span, n) = (Span::new(0.0, 1.0).save_at([0.25, 0.5]), COUNT as f64);
    let run = decay_solver().run(&rates(COUNT), &span).histogram("k", [1.5, 2.0]);
    let statistics = run.statistics(&["y"]).unwrap();
    let tallies = statistics.series("y").unwrap().iter().chain([statistics.get("y").unwrap()]);
    for (tally, t) in tallies.zip([0.25, 0.5, 1.0]) {
        let mean = |t: f64| ((-t).exp() - (-3.0 * t).exp()) / (2.0 * t);
        let variance = mean(2.0 * t) - mean(t).powi(2);
        assert_near(tally.mean().unwrap(), mean(t), 3.5 * (variance / n).sqrt());
        assert_near(tally.variance().unwrap(), variance, 0.015 * variance);
        assert_near(tally.standard_error().unwrap().powi(2) * n, variance, 0.015 * variance);
        for p in [0.01, 0.25, 0.5, 0.9] {
            let exact = (-(3.0 - 2.0 * p) * t).exp();
            let sampling_error = (p * (1.0 - p) / n).sqrt() * 2.0 * t * exact;
            assert_near(tally.quantile(p).unwrap(), exact, 3.5 * sampling_error);
        }
    }
    let (k, y) = (statistics.get("k").unwrap(), statistics.get("y").unwrap());
    assert_eq!((k.max().unwrap().1, k.min().unwrap().1), (y.min().unwrap().1, y.max().unwrap().1));
    k.histogram()
        .iter()
        .zip([0.25, 0.25, 0.5])
        .for_each(|(&count, share)| assert_near(count as f64 / n, share, 0.006));
}

#[test]
fn statistics_have_the_same_bits_for_any_threads_and_width() {
    let (model, span) = (Model::build(decay).unwrap(), Span::new(0.0, 1.0).save_at([0.5]));
    let gather = |(threads, lanes)| {
        let solver = Solver::builder(&model).lanes(lanes).build().unwrap();
        on_threads(threads, || solver.run(&rates(20_000), &span).statistics(&["y", "k"]).unwrap())
    };
    let [first, second, third] = [(1, 32), (3, 4), (2, 1)].map(gather);
    assert!(first == second && first == third);
}

#[test]
fn members_are_counted_at_each_save_point_and_failures_are_left_out_by_reason() {
    let model = Model::build(|m| {
        decay(m);
        m.parameter("end", 1.0);
        m.output("pole", 1.0 / m.time());
    });
    let solver = Solver::builder(&model.unwrap()).max_steps(50).build().unwrap();
    let members = Members::from_rows(
        &["k", "end"],
        [[1.0, -0.5], [1.0, -1.5], [300.0, -1.5], [f64::NAN, -1.0], [1.0, -1.5]],
    );
    let span = Span::new(0.0, "end").save_at([0.0, -1.0, -2.0]);
    let statistics = solver.run(&members.unwrap(), &span).statistics(&["y", "pole"]).unwrap();
    assert_eq!(statistics.times(), [0.0, -1.0, -2.0]);
    assert_eq!(
        Vec::from_iter(statistics.series("y").unwrap().iter().map(|tally| tally.count())),
        [3, 2, 0]
    );
    assert_near(statistics.series("y").unwrap()[1].mean().unwrap(), 1f64.exp(), 1e-5);
    assert_eq!(
        (statistics.series("pole").unwrap()[0].undefined(), statistics.get("y").unwrap().count()),
        (3, 3)
    );
    assert_eq!(
        Vec::from_iter(statistics.summary().reasons()),
        [(Reason::StepLimit, 1), (Reason::NonFinite, 1)]
    );
    assert_refused(statistics.get("k"), UnknownName, &["`k`", "`y` and `pole`"]);
}

#[test]
fn a_streamed_chain_equals_the_solves_one_after_another() {
    let members = Members::from_fn(&["k"], 5000, |i, row| {
        row[0] = if i % 999 == 0 { f64::NAN } else { 1e-3 * i as f64 }
    });
    let solver = Solver::builder(&Model::build(decay).unwrap()).lanes(2).build().unwrap();
    let (span, part) = (Span::new(0.0, 0.5), members.subset(100..4000).unwrap());
    let first = solver.solve(&part, &span).unwrap();
    let second = solver.solve(&Members::from_results(&["k", "y"], &first).unwrap(), &span).unwrap();
    let seen = |member: lockstep_ode::Member| (member.index(), member.get("y"));
    let push = |mut all: Vec<_>, member: lockstep_ode::Member| {
        all.push(seen(member));
        Ok::<_, Error>(all)
    };
    let (streamed, summary) =
        solver.run(&part, &span).then(&solver, &["k", "y"], &span).fold(Vec::new(), push).unwrap();
    assert_eq!((streamed, summary), (second.iter().map(seen).collect(), second.summary()));
}

#[test]
fn no_members_give_empty_statistics() {
    let statistics =
        decay_solver().run(&rates(0), &Span::new(0.0, 1.0)).statistics(&["y"]).unwrap();
    assert_eq!((statistics.get("y").unwrap().mean(), statistics.summary().succeeded()), (None, 0));
}

#[test]
fn a_bad_run_is_refused_before_any_work() {
    let (solver, span) = (decay_solver(), Span::new(0.0, 1.0));
    let members = Members::from_fn(&["k"], usize::MAX, |_, _| panic!("no work is done"));
    let run = || solver.run(&members, &span);
    assert_refused(run().statistics(&["Y"]), UnknownName, &["`y`"]);
    assert_refused(run().write_csv(Vec::new(), &["z"]), UnknownName, &["`z`"]);
    assert_refused(run().then(&solver, &["x"], &span).statistics(&[]), UnknownName, &["`x`"]);
    assert_refused(run().histogram("y", [1.0, 1.0]).statistics(&[]), InvalidSetting, &["increase"]);
    assert_refused(run().results(), TooLarge, &["stream"]);
    let many = span.clone().save_at(vec![0.5; 100_000]);
    assert_refused(solver.run(&members, &many).statistics(&["y"]), TooLarge, &["tallies"]);
}

#[test]
fn progress_rises_to_the_total() {
    let (solver, span, mut seen) = (decay_solver(), Span::new(0.0, 1.0), Vec::new());
    let slow = Members::from_fn(&["k"], 60_000, |i, row| {
        if i % 5000 == 0 {
            std::thread::sleep(std::time::Duration::from_millis(30));
        }
        row[0] = 1.0;
    });
    let run = solver.run(&slow, &span).then(&solver, &["y"], &span);
    run.on_progress(|progress| seen.push((progress.finished(), progress.total())))
        .statistics(&["y"])
        .unwrap();
    assert!(seen.len() > 2 && seen.is_sorted() && seen[0].0 < 60_000, "{seen:?}");
    assert_eq!(seen.last(), Some(&(60_000, 60_000)));
}

/// Members that raise the flag when member 30,000 is drawn.
fn cancelling(count: usize) -> (Members, &'static AtomicBool) {
    let flag: &AtomicBool = Box::leak(Box::default());
    let members = Members::from_fn(&["k"], count, move |i, row| {
        flag.fetch_or(i == 30_000, Relaxed);
        row[0] = 1.0;
    });
    (members, flag)
}

#[test]
fn a_cancelled_run_keeps_what_has_finished() {
    let (solver, span) = (decay_solver(), Span::new(0.0, 1.0));
    let (members, flag) = cancelling(200_000);
    let results = solver.run(&members, &span).cancel_on(flag).results().unwrap();
    let summary = results.summary();
    assert!(
        summary.succeeded() > 20_000 && summary.cancelled() > 100_000 && summary.failed() == 0,
        "{summary}"
    );
    let last = results.member(199_999);
    assert_eq!((last.status(), last.is_success()), (Status::Cancelled, false));
    assert_refused(last.get("y"), MemberFailed, &["cancelled"]);
    assert_refused(last.last_good("k"), MemberFailed, &["cancelled"]);
    let next = solver.solve(&Members::from_results(&["y"], &results).unwrap(), &span).unwrap();
    assert_eq!(next.summary(), summary);

    let (members, flag) = cancelling(200_000);
    let chained = solver.run(&members, &span).then(&solver, &["y"], &span).cancel_on(flag);
    assert!(on_threads(2, || chained.results()).unwrap().summary().succeeded() > 20_000);

    let (endless, flag) = cancelling(usize::MAX);
    let statistics = solver.run(&endless, &span).cancel_on(flag).statistics(&["y"]).unwrap();
    assert_eq!(statistics.get("y").unwrap().count(), usize::MAX - statistics.summary().cancelled());
    assert_near(statistics.get("y").unwrap().min().unwrap().0, (-1f64).exp(), 1e-6);
}

#[test]
fn cancelling_interrupts_a_member_that_would_never_end() {
    let solver = Solver::builder(&problems::vdpol()).max_steps(usize::MAX).build().unwrap();
    let flag = AtomicBool::new(false);
    let run = solver.run(&Members::nominal(), &Span::new(0.0, 1e15)).cancel_on(&flag);
    let results = run.on_progress(|_| flag.store(true, Relaxed)).results().unwrap();
    assert_eq!(results.member(0).status(), Status::Cancelled);
}

#[test]
fn an_error_or_a_panic_in_any_closure_ends_an_endless_run() {
    let (solver, span, endless) = (decay_solver(), Span::new(0.0, 1.0), rates(usize::MAX));
    let mut full = [0; 200_000];
    assert_refused(solver.run(&endless, &span).write_csv(&mut full[..], &["y"]), Io, &["written"]);
    assert_refused(
        solver.run(&endless, &span).fold((), |(), member| member.get("z").map(drop)),
        UnknownName,
        &["`z`"],
    );

    let calls = AtomicUsize::new(0);
    let quantile = Distribution::from_quantile(move |p| {
        if calls.fetch_add(1, Relaxed) < 50_000 { p } else { panic!("in the quantile") }
    });
    let faulty = Members::random(&[("k", quantile)], usize::MAX, 0).unwrap();
    let runs: [&(dyn Fn() + Sync); 3] = [
        &|| drop(solver.run(&faulty, &span).statistics(&["y"])),
        &|| {
            drop(
                solver
                    .run(&endless, &span)
                    .on_progress(|_| panic!("in the report"))
                    .statistics(&["y"]),
            )
        },
        &|| {
            drop(
                solver
                    .run(&endless, &span)
                    .fold((), |(), _| -> Result<(), Error> { panic!("in the fold") }),
            )
        },
    ];
    for (run, threads) in runs.into_iter().flat_map(|run| [(run, 1), (run, 3)]) {
        assert!(catch_unwind(AssertUnwindSafe(|| on_threads(threads, run))).is_err());
    }
}

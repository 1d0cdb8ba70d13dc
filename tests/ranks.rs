//! Runs over MPI ranks give what one process gives, and never leave a rank waiting.
//!
//! MPI starts once per process, so this is one plain program. CI runs it on 1 to 4 ranks.

mod problems;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, Mutex};
use std::time::Duration;

use lockstep_ode::{Coupling, Error, ErrorKind, Member, Members, Method, Model, Run, Solver, Span};
use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

fn solver() -> Solver {
    let model = Model::build(|m| {
        let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
        m.equation(y.der(), -k * y);
        m.event("half", y - 0.5);
    });
    Solver::builder(&model.unwrap()).gradients(&["k"]).lanes(4).build().unwrap()
}

/// A chain in which some members fail.
fn study<'a>(count: usize) -> Run<'a> {
    let members = Members::from_fn(&["k"], count + 5, |i, row| {
        row[0] = if i % 997 == 6 { f64::NAN } else { 1e-4 * i as f64 }
    });
    let first = solver().run(&members.subset(5..count + 5).unwrap(), &Span::new(0.0, 0.5));
    first.then(&solver(), &["k", "y"], &Span::new(0.0, 1.0).save_at([0.5])).histogram("y", [0.5])
}

fn describe(member: Member) -> String {
    format!(
        "{:?}",
        (
            member,
            member.get("y"),
            member.series("y"),
            member.get("d(y)/d(k)"),
            member.counts(),
            Vec::from_iter(member.events())
        )
    )
}

fn everything_equals_one_process(world: &SimpleCommunicator) {
    let is_root = world.rank() == 0;
    for count in [0, 1, 12_000] {
        let (mut audit, mut same) = (None, None);
        let run = study(count).on_audit(|found| audit = Some(found));
        let statistics = run.on_ranks(world).statistics(&["y"]).unwrap();
        let alone = is_root
            .then(|| study(count).on_audit(|found| same = Some(found)).statistics(&["y"]).unwrap());
        assert!(statistics == alone && audit == same && audit.is_some() == is_root);

        let expected =
            is_root.then(|| Vec::from_iter(study(count).results().unwrap().iter().map(describe)));
        let results = study(count).on_ranks(world).results().unwrap();
        assert!(results.map(|results| results.iter().map(describe).collect()) == expected);
        let folded = study(count).on_ranks(world).fold(Vec::new(), |mut all, member| {
            all.push(describe(member));
            Ok::<_, Error>(all)
        });
        assert!(folded.unwrap().map(|folded| folded.0) == expected);

        let (mut spread, mut alone) = (Vec::new(), Vec::new());
        let summary = study(count).on_ranks(world).write_csv(|| Ok(&mut spread), &["y"]).unwrap();
        assert_eq!(summary, is_root.then(|| study(count).write_csv(&mut alone, &["y"]).unwrap()));
        assert!(spread == alone);
    }
}

fn a_slow_rank_gets_fewer_members(world: &SimpleCommunicator) {
    static DRAWN: AtomicUsize = AtomicUsize::new(0);
    let is_slow = world.size() > 1 && world.rank() == world.size() - 1;
    let members = Members::from_fn(&["k"], 60_000, move |_, row| {
        DRAWN.fetch_add(1, Relaxed);
        std::thread::sleep(Duration::from_micros(if is_slow { 500 } else { 0 }));
        row[0] = 0.1;
    });
    let mut last = 0;
    let run = solver()
        .run(&members, &Span::new(0.0, 1.0))
        .on_progress(|progress| last = progress.finished());
    run.on_ranks(world).statistics(&["y"]).unwrap();
    assert_eq!(last, if world.rank() == 0 { 60_000 } else { 0 });
    assert!(!is_slow || DRAWN.load(Relaxed) < 30_000 / world.size() as usize);
}

fn trouble_on_one_rank_ends_all(world: &SimpleCommunicator) {
    let span = Span::new(0.0, 1.0);
    for culprit in [0, world.size() - 1] {
        let guilty = world.rank() == culprit;
        let kind = |own| if guilty { own } else { ErrorKind::OtherRank };
        let error =
            study(10).on_ranks(world).statistics(&[if guilty { "z" } else { "y" }]).unwrap_err();
        assert_eq!(error.kind(), kind(ErrorKind::UnknownName));

        let endless = Members::from_fn(&["k"], usize::MAX, move |i, row| {
            // The ranks compare the first and last rows before they start.
            row[0] =
                if guilty && (1..usize::MAX - 1).contains(&i) { panic!("as planned") } else { 1.0 }
        });
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            solver().run(&endless, &span).on_ranks(world).statistics(&["y"])
        }));
        assert_eq!(
            outcome.ok().map(|result| result.unwrap_err().kind()),
            (!guilty).then_some(ErrorKind::OtherRank)
        );

        let flag = AtomicBool::new(guilty);
        let cancelled = study(1 << 40).cancel_on(&flag).on_ranks(world).statistics(&["y"]).unwrap();
        assert!(cancelled.is_none_or(|statistics| statistics.summary().cancelled() > 1 << 39));
    }
    let error = study(1 << 40)
        .on_ranks(world)
        .fold((), |(), member| member.get("y").map(drop))
        .unwrap_err();
    assert_eq!(
        error.kind(),
        if world.rank() == 0 { ErrorKind::MemberFailed } else { ErrorKind::OtherRank }
    );
    let unopened = || {
        study(10)
            .on_ranks(world)
            .write_csv(|| -> std::io::Result<Vec<u8>> { panic!("as planned") }, &["y"])
    };
    assert_eq!(
        catch_unwind(AssertUnwindSafe(unopened)).ok().map(|result| result.is_err()),
        (world.rank() != 0).then_some(true)
    );
    let unequal = study(10 + world.rank() as usize).on_ranks(world).results();
    assert_eq!(unequal.is_err(), world.size() > 1);
    let own_range = Members::linear("k", 1.0, 2.0 + f64::from(world.rank()), 10).unwrap();
    let unequal = solver().run(&own_range, &span).on_ranks(world).results();
    assert_eq!(unequal.is_err(), world.size() > 1);
}

/// `tests/suite` compares those on threads with their references.
fn subdomains_give_the_same_bits_on_ranks_as_on_threads(world: &SimpleCommunicator) {
    let cases = [
        (problems::by_name("bruss_500"), 10.0, 32),
        (problems::bruss_with_mass(500), 10.0, 32),
        (problems::by_name("medakzo"), 20.0, 32),
        (problems::by_name("column_9"), 20.0, 11),
        (problems::by_name("column_29"), 20.0, 31),
        (problems::by_name("column_59"), 20.0, 32),
    ];
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (model, end, most) in cases {
        let span = Span::new(0.0, end).save_at([0.5 * end]);
        let all = |results: lockstep_ode::Results| {
            let member = results.member(0);
            let values =
                model.states().map(|name| (member.last_good(name), member.last_good_series(name)));
            format!(
                "{:?}",
                (Vec::from_iter(values), member.failure(), member.counts(), member.band_counts())
            )
        };
        for method in [Method::Extrapolation, Method::Bdf] {
            let builder = Solver::builder(&model).method(method).subdomains(4);
            for builder in [
                builder.clone(),
                builder.clone().subdomains(most),
                builder.clone().coupling(Coupling::Spikes).overlap(3).rtol(1e-3),
                builder.max_steps(5),
            ] {
                let solver = builder.build().unwrap();
                let spread = solver.solve_on_ranks(&Members::nominal(), &span, world).unwrap();
                let alone =
                    || one_thread.install(|| solver.solve(&Members::nominal(), &span)).unwrap();
                assert!(spread.map(all) == (world.rank() == 0).then(alone).map(all), "{solver:?}");
            }
        }
    }
}

fn ranks_that_cannot_share_a_system_all_say_so(world: &SimpleCommunicator) {
    let (builder, span) = (Solver::builder(&problems::bruss(20)), Span::new(0.0, 1.0));
    let kind = |builder: lockstep_ode::SolverBuilder, members: Members| {
        builder
            .build()
            .unwrap()
            .solve_on_ranks(&members, &span, world)
            .err()
            .map(|error| error.kind())
    };
    assert_eq!(kind(builder.clone(), Members::nominal()), Some(ErrorKind::InvalidSetting));
    let expected = |kind| (world.size() > 1).then_some(kind);
    assert_eq!(
        kind(builder.clone().subdomains(1), Members::nominal()),
        expected(ErrorKind::InvalidSetting)
    );
    let own = Members::from_rows(&["y1"], [[f64::from(world.rank())]]).unwrap();
    assert_eq!(kind(builder.subdomains(4), own), expected(ErrorKind::OtherRank));
}

/// A chain of cells. Each `variant` above 0 changes one thing.
fn chain_of_cells(variant: usize) -> Model {
    let pick = |own: usize| if variant == own { 0.25 } else { 0.5 };
    let model = Model::build(|m| {
        let k = m.parameter("k", pick(1));
        let y = Vec::from_iter((0..40).map(|i| m.state(&format!("y{i}"), pick(2))));
        let feed =
            m.table([(0.0, 0.0), (1.0, pick(3))]) + m.lookup(y[0], [(0.0, 0.0), (1.0, pick(4))]);
        m.equation(y[0].der(), feed - pick(5) * y[0]);
        y.windows(2).for_each(|pair| m.equation(pair[1].der(), k * (pair[0] - pair[1])));
        m.output(if variant == 6 { "other" } else { "sum" }, y[0] + pick(7) * y[39]);
        if variant != 8 {
            m.event("reset", y[0] - 0.6).set(y[0], pick(9));
        }
    });
    model.unwrap()
}

fn ranks_with_different_models_all_say_so(world: &SimpleCommunicator) {
    let (span, members) = (Span::new(0.0, 1.0), Members::nominal());
    for variant in 0..10 {
        let model = chain_of_cells(if world.rank() == world.size() - 1 { variant } else { 0 });
        let builder = Solver::builder(&model);
        let (lanes, large) =
            (builder.clone().build().unwrap(), builder.subdomains(4).build().unwrap());
        for outcome in [
            lanes.run(&members, &span).on_ranks(world).results(),
            large.solve_on_ranks(&members, &span, world),
        ] {
            let blames_the_model =
                outcome.err().map(|error| error.to_string().contains("different models"));
            assert_eq!(
                blames_the_model,
                (variant > 0 && world.size() > 1).then_some(true),
                "{variant}"
            );
        }
    }
}

fn a_panic_in_a_large_system_leaves_no_rank_waiting(world: &SimpleCommunicator) {
    let solver = Solver::builder(&chain_of_cells(0)).subdomains(4).build().unwrap();
    let guilty = world.rank() == world.size() - 1;
    let members = Members::from_fn(&["k"], 3, move |i, row| {
        row[0] = if guilty && i == 1 { panic!("as planned") } else { 1.0 }
    });
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        solver.solve_on_ranks(&members, &Span::new(0.0, 1.0), world)
    }));
    assert_eq!(
        outcome.ok().map(|result| result.unwrap_err().kind()),
        (!guilty).then_some(ErrorKind::OtherRank)
    );
}

fn a_thread_that_may_not_use_mpi_is_refused(_: &SimpleCommunicator) {
    let both = || {
        let (world, span) = (SimpleCommunicator::world(), Span::new(0.0, 1.0));
        let large = Solver::builder(&chain_of_cells(0)).subdomains(4).build().unwrap();
        for outcome in [
            study(10).on_ranks(&world).results(),
            large.solve_on_ranks(&Members::nominal(), &span, &world),
        ] {
            assert!(outcome.unwrap_err().to_string().contains("`Threading::Serialized`"));
        }
    };
    std::thread::spawn(both).join().unwrap();
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(both);
}

/// Communicators cannot be sent to threads, so each thread has its rank to itself.
fn every_thread_of_a_pool_can_lead_a_run(_: &SimpleCommunicator) {
    let expected = study(5000).statistics(&["y"]).unwrap();
    for threads in [1, 2, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (one_at_a_time, all_ready) = (Mutex::new(()), Barrier::new(threads));
        pool.broadcast(|_| {
            // MPI forbids two collective calls on one communicator at once, and this makes a duplicate.
            let turn = one_at_a_time.lock().unwrap();
            let run = study(5000).on_ranks(&SimpleCommunicator::self_comm());
            drop(turn);
            all_ready.wait();
            assert!(run.statistics(&["y"]).unwrap().as_ref() == Some(&expected));
        });
    }
}

/// MPI is started on a thread other than the program's first, which is as good. `MPI_THREADS=multiple` runs the test
/// that needs that level.
fn main() {
    std::thread::spawn(run_tests).join().unwrap();
}

fn run_tests() {
    let is_multiple = std::env::var("MPI_THREADS").is_ok_and(|level| level == "multiple");
    let level = if is_multiple { Threading::Multiple } else { Threading::Funneled };
    let (universe, _) = mpi::initialize_with_threading(level).unwrap();
    let world = universe.world();
    let tests = [
        everything_equals_one_process,
        a_slow_rank_gets_fewer_members,
        trouble_on_one_rank_ends_all,
        subdomains_give_the_same_bits_on_ranks_as_on_threads,
        ranks_that_cannot_share_a_system_all_say_so,
        ranks_with_different_models_all_say_so,
        a_panic_in_a_large_system_leaves_no_rank_waiting,
        a_thread_that_may_not_use_mpi_is_refused,
    ];
    let tests: &[fn(&SimpleCommunicator)] =
        if is_multiple { &[every_thread_of_a_pool_can_lead_a_run] } else { &tests };
    // A failed assertion must not leave the other ranks waiting either.
    if catch_unwind(AssertUnwindSafe(|| tests.iter().for_each(|test| test(&world)))).is_err() {
        world.abort(1);
    }
    if world.rank() == 0 {
        println!("{} passed, 0 failed", tests.len());
    }
}

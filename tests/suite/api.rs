//! Every public item, used as a program would use it. Whatever compiles here must compile in every later
//! release, so lines are only ever added. The optional features' items are at the end.

use std::collections::{BTreeSet, HashSet};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::sync::atomic::AtomicBool;

use lockstep_ode::{
    BandCounts, Condition, Counts, Coupling, CsvReader, Distribution, Engine, Error, ErrorKind,
    Estimate, Event, Expr, Failure, Iter, Krylov, Member, Members, Method, Model, ModelBuilder,
    Norm, Occurrence, Preconditioner, Progress, Reason, Results, Run, Sensitivity, SobolIndex,
    Solver, SolverBuilder, Span, Statistics, Status, Summary, Tally, Time, WidthReport,
};

use crate::case::{assert_near, decay};

fn is_shared<T: Clone + Debug + Send + Sync + 'static>() {}

fn is_plain<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}

/// Also checks that they differ.
fn are_choices<T: Copy + Debug + Eq + Hash + Send + Sync, const N: usize>(all: [T; N]) {
    assert_eq!(HashSet::from(all).len(), N);
}

fn is_error<T: std::error::Error + Clone + PartialEq + Send + Sync + 'static>() {}

fn shows(value: impl Display) {
    assert!(!value.to_string().is_empty());
}

#[test]
fn types_and_variants() {
    let _ = [
        is_shared::<Model>,
        is_shared::<Solver>,
        is_shared::<SolverBuilder>,
        is_shared::<Members>,
        is_shared::<Span>,
        is_shared::<Time>,
        is_shared::<Results>,
        is_shared::<Summary>,
        is_shared::<Statistics>,
        is_shared::<Tally>,
        is_shared::<Distribution>,
        is_shared::<Sensitivity>,
        is_shared::<SobolIndex>,
        is_shared::<CsvReader>,
        is_shared::<WidthReport>,
    ];
    let _ = [
        is_plain::<Counts>,
        is_plain::<BandCounts>,
        is_plain::<Progress>,
        is_plain::<Estimate>,
        is_error::<Error>,
        is_error::<Failure>,
    ];
    {
        use Method::*;
        are_choices([
            Auto,
            Rodas4,
            Rodas4P,
            Rodas5P,
            Rodas6P,
            Extrapolation,
            Bdf,
            ImplicitEuler,
            ExtrapolatedEuler,
        ]);
    }
    are_choices([Engine::Auto, Engine::Portable, Engine::Native]);
    are_choices([Norm::Rms, Norm::Max]);
    are_choices([Coupling::Direct, Coupling::Reduced, Coupling::Spikes, Coupling::Whole]);
    are_choices([Krylov::Gmres, Krylov::Fom, Krylov::Bicgstab]);
    are_choices([Preconditioner::Neumann, Preconditioner::Jacobi]);
    let defaults = (
        Method::Auto,
        Engine::Auto,
        Norm::Rms,
        Coupling::Direct,
        Krylov::Gmres,
        Preconditioner::Neumann,
    );
    assert_eq!(defaults, Default::default());
    {
        use ErrorKind::*;
        are_choices([
            InvalidName,
            UnknownName,
            InvalidModel,
            HighIndex,
            InvalidSetting,
            InvalidSpan,
            InvalidMembers,
            TooLarge,
            EngineUnavailable,
            MemberFailed,
            NonFiniteOutput,
            InvalidFile,
            Unsupported,
            Io,
            OtherRank,
        ]);
    }

    // These words are in files that have been written.
    use Reason::*;
    let reasons = [
        StepLimit,
        StepTooSmall,
        NonFinite,
        SingularMatrix,
        NoConsistentStart,
        TooManyEvents,
        NegativeState,
        InvalidInput,
    ];
    let statuses = [Status::Success, Status::Stopped, Status::Steady, Status::Cancelled]
        .into_iter()
        .chain(reasons.map(Status::Failed));
    assert_eq!(
        Vec::from_iter(statuses.map(|status| status.to_string())).join(" "),
        "success stopped steady cancelled step_limit step_too_small non_finite singular_matrix \
         no_consistent_start too_many_events negative_state invalid_input"
    );
    assert!(
        Status::Steady.is_success()
            && BTreeSet::from(reasons).iter().all(|reason| !reason.advice().is_empty())
    );
}

fn arithmetic<'m>(x: Expr<'m>) -> Expr<'m> {
    let mut y =
        (x + x) * (x - 1.0) / (2.0 + x) - (1.0 - x) * 2.0 + 3.0 * -x / 4.0 + 1.0 / (x * x + 0.5);
    y += x;
    y -= 1.0;
    y *= x;
    y /= 2.0;
    let functions = [
        x.exp(),
        x.ln(),
        x.log10(),
        x.sqrt(),
        x.powi(2),
        x.powf(0.5),
        x.powf(x),
        x.sin(),
        x.cos(),
        x.tanh(),
        x.abs(),
        x.floor(),
        x.min(1.0),
        x.max(x),
        x.clamp(0.0, x),
    ];
    let conditions: [Condition<'m>; 4] = [x.lt(1.0), x.le(x), x.gt(0.0), x.ge(x)];
    let picks = conditions.map(|condition| condition.select(x, 1.0));
    y + functions.iter().sum::<Expr>()
        + functions.into_iter().sum::<Expr>()
        + picks.iter().product::<Expr>()
        + picks.into_iter().product::<Expr>()
        + Expr::from(1.0)
}

fn model() -> Result<Model, Error> {
    Model::build(|m: &ModelBuilder| {
        let (k, end) = (m.parameter("k", 1.0), m.parameter("end", 1.0));
        let (y, z) = (m.state("y", 1.0), m.state("z", k));
        m.equation(y.der(), -k * y);
        m.equation(0.0, z - m.table([(0.0, 0.0), (1.0, 1.0)]) - m.time());
        m.guess_der(y, -k);
        m.require(k.gt(0.0), "k must be positive");
        m.output("sum", arithmetic(end));
        let half: Event<'_> = m.event("half", y - 0.5);
        half.falling().set(z, 0.0);
        m.event("never", y - 2.0).rising().stop();
    })
}

#[test]
fn models_solvers_and_results() -> Result<(), Error> {
    let model = model()?;
    assert_eq!([model.parameters().len(), model.states().len(), model.outputs().len()], [2, 2, 1]);
    let builder: SolverBuilder = Solver::builder(&model)
        .rtol(1e-7)
        .atol(1e-10)
        .atol_for("z", 1e-9)
        .norm(Norm::Rms)
        .method(Method::Auto)
        .engine(Engine::Auto)
        .max_steps(10_000)
        .max_events(10)
        .first_step(1e-3)
        .largest_step(1.0)
        .non_negative(&["y"])
        .stop_when_steady(1e3);
    let solver: Solver = builder.clone().lanes(4).build()?;
    let _: (Method, Engine, &'static str, usize) =
        (solver.method(), solver.engine(), solver.instruction_set(), solver.lanes());

    let members = Members::listed("k", [1.0, -1.0]);
    let span = Span::new(Time::from(0.0), "end").save_at([0.5]).stop_at(vec![0.25]);
    let results: Results = solver.solve(&members, &span)?;
    let _: (usize, bool, f64) = (results.len(), results.is_empty(), results.lane_occupancy());
    let [good, bad]: [Member<'_>; 2] = [results.member(0), results.iter().next_back().unwrap()];
    let _: (usize, bool, Status, f64, Vec<f64>) =
        (good.index(), good.is_success(), good.status(), good.end_time(), good.times());
    assert_near(good.get("y")?, (-1f64).exp(), 1e-6);
    assert_eq!(
        (good.last_good("y")?, good.last_good_series("y")?),
        (good.get("y")?, good.series("y")?)
    );
    let all: Iter<'_> = (&results).into_iter();
    assert_eq!(all.clone().len(), 2);
    assert!(good.get("half").unwrap_err().to_string().contains("is an event"));
    let _ = Time::from(&String::from("end"));
    let counts: Counts = good.counts();
    let _: ([usize; 3], f64, bool) = (
        [counts.accepted(), counts.rejected(), counts.attempts()],
        counts.mean_order(),
        counts.pivoted(),
    );
    let event: Occurrence<'_> = good.events().next().unwrap();
    assert_eq!(event.name(), "half");
    assert_near(event.time() + event.get("y")?, 2f64.ln() + 0.5, 1e-6);

    let failure: &Failure = bad.failure().unwrap();
    let _: (Reason, f64, &str) = (failure.reason(), failure.time(), failure.culprit());
    assert_eq!(bad.get("y").unwrap_err().kind(), ErrorKind::MemberFailed);
    let summary: Summary = results.summary();
    assert_eq!(
        [summary.succeeded(), summary.failed(), summary.cancelled(), summary.ended_early()],
        [1, 1, 0, 0]
    );
    assert_eq!(Vec::from_iter(summary.reasons()), [(Reason::InvalidInput, 1)]);
    shows(summary);
    results.write_csv(Vec::new(), &["y"])?;
    assert!(solver.trace(&members, 0, &span)?.member(0).times().len() > 2);

    let report: WidthReport = builder.clone().compare_widths(&members, &span)?;
    assert_eq!(report.speed_up(1), Some(1.0));
    shows(report);

    let cut = builder
        .subdomains(2)
        .coupling(Coupling::Reduced)
        .krylov(Krylov::Gmres)
        .preconditioner(Preconditioner::Jacobi)
        .overlap(0);
    let band: BandCounts = cut.build()?.solve(&members, &span)?.member(0).band_counts().unwrap();
    let _: [usize; 6] = [
        band.factorisations(),
        band.solves(),
        band.iterations(),
        band.most_iterations(),
        band.exchanges(),
        band.reductions(),
    ];
    Ok(())
}

#[test]
fn designs_and_files() -> Result<(), Error> {
    let model = Model::build(decay)?;
    let (solver, span) = (Solver::builder(&model).build()?, Span::new(0.0, 1.0));
    let shapes = [
        Distribution::uniform(1.0, 2.0),
        Distribution::log_uniform(1.0, 2.0),
        Distribution::normal(1.0, 0.1),
        Distribution::log_normal(1.0, 0.1),
        Distribution::from_quantile(|p| p),
    ];
    let inputs = [("k", shapes[0].clone()), ("y", shapes[4].clone())];
    let reader = CsvReader::new(&model);
    let all = [
        Members::from_fn(&["k"], 4, |i, row: &mut [f64]| row[0] = i as f64),
        Members::from_rows(&["k"], [[1.0]; 4])?,
        Members::from_rows(&["k"], vec![vec![1.0]; 4])?,
        Members::linear("k", 1.0, 2.0, 2)?.cross(&Members::logarithmic("y", 1.0, 2.0, 2)?)?,
        Members::random(&inputs, 8, 1)?.shard(1, 2)?,
        Members::latin_hypercube(&inputs, 8, 1)?.subset(2..6)?,
        Members::sobol(&inputs, 4, 1)?,
        Members::from_results(&["y"], &solver.solve(&Members::listed("k", [1.0; 4]), &span)?)?,
        reader.clone().ignore(&["note"]).parse(b"k,note\n1,a\n2,b\n3,c\n4,d\n")?,
        reader.clone().only(&["k"]).parse(b"k,note\n1,a\n2,b\n3,c\n4,d\n")?,
        reader.clone().pairs("list", "").parse(b"list\nk:1\nk:2\nk:3\nk:4\n")?,
    ];
    assert!(all.iter().all(|members| members.len() == 4) && !Members::nominal().is_empty());
    assert_eq!(reader.read("no such file").unwrap_err().kind(), ErrorKind::Io);

    assert_eq!(Error::from(std::io::Error::other("full")).kind(), ErrorKind::Io);

    let study = Sensitivity::new(&inputs, 64, 1)?;
    let indices: Vec<SobolIndex> = study.indices(&solver.solve(study.members(), &span)?, "y")?;
    let [first, total]: [Estimate; 2] = [indices[0].first_order(), indices[0].total()];
    assert!(indices[0].input() == "k" && total.value() > 0.0 && first.margin() > 0.0);
    shows(total);
    Ok(())
}

#[test]
fn runs_and_statistics() -> Result<(), Error> {
    let (solver, span, flag) = (
        Solver::builder(&Model::build(decay)?).build()?,
        Span::new(0.0, 1.0).save_at([0.5]),
        AtomicBool::new(false),
    );
    let run = || -> Run<'_> {
        let chain =
            solver.run(&Members::listed("k", [1.0, 2.0]), &span).then(&solver, &["k", "y"], &span);
        chain
            .on_progress(|progress: Progress| assert!(progress.finished() <= progress.total()))
            .cancel_on(&flag)
    };
    assert_eq!(run().results()?.len(), 2);
    let _: Summary = run().write_csv(Vec::new(), &["y"])?;
    let (count, _): (usize, Summary) =
        run().fold(0, |count, _: Member<'_>| Ok::<_, Error>(count + 1))?;

    let statistics: Statistics = run().histogram("y", [0.1]).statistics(&["y"])?;
    assert_eq!(
        (statistics.summary().succeeded(), statistics.names().len(), statistics.times()),
        (count, 1, &[0.5][..])
    );
    let (end, _): (&Tally, &[Tally]) = (statistics.get("y")?, statistics.series("y")?);
    assert_eq!((end.count(), end.undefined(), end.histogram()), (2, 0, &[1, 1][..]));
    let _: [Option<f64>; 5] = [
        end.standard_deviation(),
        end.mean(),
        end.variance(),
        end.standard_error(),
        end.quantile(0.5),
    ];
    let _: [Option<(f64, usize)>; 2] = [end.min(), end.max()];
    let _: Option<(f64, f64)> = end.quantile_bounds(0.5);
    statistics.write_csv(Vec::new())
}

#[cfg(feature = "chemistry")]
#[test]
fn chemistry() -> Result<(), Error> {
    use lockstep_ode::chemistry::{
        GAS_CONSTANT, Mechanism, PlugFlow, PlugFlowSolver, Reactor, Species,
    };

    let _ = [is_shared::<Mechanism>, is_shared::<Species>, is_shared::<PlugFlowSolver>];
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ignition/hydrogen.yaml");
    assert!(Mechanism::load_phase(path, "no such phase").is_err());
    let mechanism = Mechanism::load(path)?;
    let (gas, _): (&Species, &[Species]) = (&mechanism.gases()[0], mechanism.adsorbates());
    let _: (Option<f64>, Option<&str>) = (mechanism.site_density(), mechanism.reactions().next());
    let _: (&str, Option<f64>, f64) = (gas.name(), gas.molar_mass(), gas.sites());
    Model::build(|m| {
        let t = m.state("T", 1000.0);
        let c = vec![1e5 / (GAS_CONSTANT * t); mechanism.gases().len()];
        let rates =
            mechanism.gas_production(t, &c)[0] + mechanism.surface_production(t, &c, &[])[0];
        m.equation(t.der(), rates + gas.heat_capacity(t) + gas.enthalpy(t) + gas.entropy(t));
    })?;
    let reactors: [Reactor<'_>; 3] = [
        Reactor::constant_pressure(&mechanism).record_ignition(400.0),
        Reactor::constant_volume(&mechanism).stop_at_ignition(400.0),
        Reactor::stirred_tank(&mechanism).isothermal().rate_multipliers(),
    ];
    // The names of a reactor's parameters, states and outputs are as public as its functions.
    let names = |model: &Model| {
        model
            .parameters()
            .chain(model.states())
            .chain(model.outputs())
            .map(String::from)
            .collect::<HashSet<_>>()
    };
    let has =
        |model: &Model, wanted: &str| wanted.split(' ').all(|name| names(model).contains(name));
    for reactor in reactors.clone() {
        assert!(has(
            &reactor.build()?,
            "T0_K P_Pa t_end_s X0_H2 n_H2 n_total T_K X_H2 pressure_Pa t_s"
        ));
    }
    assert!(has(&reactors[2].clone().build()?, "tau_s multiplier_1"));
    let tube: PlugFlowSolver =
        PlugFlow::new(&mechanism).rate_multipliers().build(|builder: SolverBuilder| builder)?;
    assert!(has(tube.inputs(), "T_K P_Pa u0_m_s L_m X0_H2 F_H2 F_total X_H2"));
    assert!(
        tube.run(&Members::listed("X0_H2", [1.0]), &Span::new(0.0, "L_m"))
            .results()?
            .member(0)
            .is_success()
    );
    Ok(())
}

/// `tests/ranks.rs` runs these.
#[cfg(feature = "mpi")]
#[allow(dead_code, reason = "MPI starts once per process, so this is only compiled")]
fn ranks(
    world: &mpi::topology::SimpleCommunicator,
    solver: &Solver,
    span: &Span,
) -> Result<(), Error> {
    let run =
        || -> lockstep_ode::RankRun<'_> { solver.run(&Members::nominal(), span).on_ranks(world) };
    let _: [Option<Results>; 2] =
        [run().results()?, solver.solve_on_ranks(&Members::nominal(), span, world)?];
    let _: Option<Statistics> = run().statistics(&["y"])?;
    let _: Option<(usize, Summary)> =
        run().fold(0, |count, _: Member<'_>| Ok::<_, Error>(count + 1))?;
    let _: Option<Summary> = run().write_csv(|| Ok(Vec::new()), &["y"])?;
    Ok(())
}

#[test]
fn a_model_may_be_assumed_smooth_and_a_member_may_chatter_or_be_lost_below_atol() {
    let model = Model::build(|m| {
        m.assume_smooth();
        m.equation(m.state("y", 0.0).der(), 1.0);
    });
    assert!(model.is_ok());
    assert_eq!(
        [Reason::Chattering, Reason::BelowAtol].map(|reason| reason.to_string()),
        ["chattering", "below_atol"]
    );
}

#[test]
fn functions_logic_lookups_and_triggers() -> Result<(), Error> {
    let model = Model::build(|m| {
        let x = m.state("x", 0.5);
        m.equation(x.der(), 0.0);
        #[rustfmt::skip]
        let functions: [Expr<'_>; 25] = [
            x.tan(), x.asin(), x.acos(), x.atan(), x.atan2(x), x.atan2(1.0), x.sinh(), x.cosh(), x.asinh(),
            (x + 1.0).acosh(), x.atanh(), x.exp_m1(), x.ln_1p(), x.log2(), x.cbrt(), x.hypot(x), x.hypot(1.0),
            x.ceil(), x.round(), x.signum(), x.rem_euclid(2.0), x.erf(), x.erfc(), x.ln_gamma(), x.exprel(),
        ];
        m.output("functions", functions.iter().sum::<Expr<'_>>());
        let knots = vec![(0.0, 1.0), (1.0, 2.0)];
        let grid = m.lookup_2d(x, 0.5, &[0.0], &[0.0, 1.0], [[1.0, 2.0]])
            + m.lookup_2d(0.5, x, &[0.0], &[0.0], vec![vec![1.0]]);
        m.output("tables", m.lookup(x, knots.iter().copied()) + m.lookup_smooth(0.5, knots) + grid);
        let condition = (x.eq(0.5) & !x.ne(x)) | lockstep_ode::Condition::from(false);
        let event: lockstep_ode::Event<'_> = m.when("it", condition).at_start().cancel_if_false();
        event.delay(x).delay(1.0).priority(x).priority(1.0).values_at_trigger().set(x, 0.25);
    })?;
    let span = Span::new(0.0, 2.0).save_at([1.0]).save_after_events();
    let results = Solver::builder(&model).build()?.solve(&Members::nominal(), &span)?;
    assert_eq!(results.member(0).series("x")?, [0.25]);
    Ok(())
}

#[test]
fn a_model_may_have_a_regulariser() -> Result<(), Error> {
    let model = Model::build(|m| {
        m.equation(m.regulariser("inertia", 1e-9, 1e-3) * m.state("y", 0.0).der(), 0.0)
    })?;
    assert!(model.parameters().eq(["inertia"]));
    Ok(())
}

#[cfg(feature = "chemistry")]
#[test]
fn a_plug_flow_may_balance_its_energy_and_deposit_a_solid() -> Result<(), Error> {
    use lockstep_ode::chemistry::{Mechanism, PlugFlow, Species};

    let mechanism = Mechanism::load_phase(
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/forms.yaml"),
        "ideal",
    )?;
    let _: &[Species] = mechanism.bulk_species();
    let has = |reactor: PlugFlow, names: &str| {
        let members = Members::from_rows(&["X0_AR", "T0_K"], [[1.0, 900.0]])?;
        let results =
            reactor.build(|builder| builder)?.run(&members, &Span::new(0.0, 0.0)).results()?;
        names.split(' ').try_for_each(|name| results.member(0).get(name).map(drop))
    };
    has(
        PlugFlow::new(&mechanism).adiabatic(),
        "T_K T_over_T0 deposited_C(b) growth_C(b) drift_m_s",
    )?;
    has(PlugFlow::new(&mechanism).wall_heat(), "T_K T_wall_K U_W_m3_K")
}

#[test]
fn sizes_aliases_optional_outputs_and_statistics_of_results() -> Result<(), Error> {
    let model = Model::build(|m| {
        let dose = m.parameter("dose", 2.0);
        let y = m.state("y", dose);
        m.equation(y.der(), 0.0);
        m.typical_size(y, dose);
        m.typical_size(y, 1.0);
        m.alias("y", dose);
        m.optional_output("root", y.sqrt());
        m.optional_output("one", 1.0);
    })?;
    let defaults: &[f64] = model.defaults();
    let members = Members::listed("y", [4.0]);
    assert!(defaults == [2.0] && members.columns().len() == 1 && members.columns().eq(["y"]));
    let results = Solver::builder(&model).build()?.solve(&members, &Span::new(0.0, 1.0))?;
    let statistics: Statistics = results.statistics(&["root"])?;
    assert_eq!(statistics.get("root")?.mean(), Some(2.0));
    Ok(())
}

#[cfg(feature = "chemistry")]
#[allow(dead_code, reason = "it is only compiled")]
fn the_model_of_a_plug_flows_results(solver: &lockstep_ode::chemistry::PlugFlowSolver) -> &Model {
    solver.outputs()
}

#[cfg(feature = "sbml")]
#[test]
fn sbml() -> Result<(), Error> {
    use lockstep_ode::sbml::{self, Document};

    fn is_sent<T: Debug + Send + Sync + 'static>() {}
    is_sent::<Document>();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/oscillator.xml");
    let _: Model = sbml::load(path)?;
    let _: Document = Document::load(std::path::PathBuf::from(path))?;
    let file = Document::parse(include_bytes!("../../examples/oscillator.xml"))?;
    let lists: [Vec<&str>; 3] =
        [file.settable().collect(), file.reportable().collect(), file.variables().collect()];
    assert!(lists.iter().all(|names| names.contains(&"[mRNA]")));
    let model: Model = file.vary(&["hill"]).report(&["[protein]"]).build()?;
    assert!(model.parameters().eq(["hill"]));
    Ok(())
}

#[test]
fn explicit_methods_audits_and_calibration() -> Result<(), Error> {
    use lockstep_ode::Audit;

    is_shared::<Audit>();
    are_choices([Method::Tsit5, Method::Dop853]);
    let (members, span) = (Members::nominal(), Span::new(0.0, 1.0));
    let builder: SolverBuilder =
        Solver::builder(&Model::build(decay)?).calibrate(&members, &span, 1e-6)?;
    shows(&builder);
    let solver = builder.build()?;
    let audit: Audit = solver.audit(&members, &span)?;
    shows(&audit);
    let (error, worst): (f64, Option<f64>) = (audit.error("y")?, audit.worst_error());
    let (member, disagreement): (Option<usize>, Option<(usize, &str)>) =
        (audit.worst_member(), audit.disagreements().next());
    assert!(
        worst == Some(error)
            && member == Some(0)
            && disagreement.is_none()
            && audit.disagreements().len() == 0
    );
    let results =
        solver.run(&members, &span).on_audit(|same: Audit| assert_eq!(same, audit)).results()?;
    assert!(!results.member(0).counts().handed_over());
    Ok(())
}

#[test]
fn gradients() -> Result<(), Error> {
    let builder: SolverBuilder = Solver::builder(&Model::build(decay)?).gradients(&["k", "y"]);
    let results = builder.build()?.solve(&Members::nominal(), &Span::new(0.0, 0.0))?;
    let names = ["d(y)/d(y)", "d(y)/d(k)", "d(time)/d(k)"];
    assert_eq!(names.map(|name| results.member(0).get(name).ok()), [1.0, 0.0, 0.0].map(Some));
    assert_eq!(Reason::NoDerivative.to_string(), "no_derivative");
    Ok(())
}

#[test]
fn the_traits_that_types_have_by_their_fields() {
    use std::panic::{RefUnwindSafe, UnwindSafe};

    fn outlives_panics<T: UnwindSafe + RefUnwindSafe + Unpin>() {}
    fn is_sent_and_shared<T: Send + Sync>() {}
    let _ = [
        outlives_panics::<Model>,
        outlives_panics::<SolverBuilder>,
        outlives_panics::<Solver>,
        outlives_panics::<Span>,
        outlives_panics::<Results>,
        outlives_panics::<Member>,
        outlives_panics::<Statistics>,
        outlives_panics::<Error>,
        outlives_panics::<lockstep_ode::Audit>,
        is_sent_and_shared::<Run>,
    ];
    #[cfg(feature = "chemistry")]
    let _ = [
        outlives_panics::<lockstep_ode::chemistry::Mechanism>,
        outlives_panics::<lockstep_ode::chemistry::PlugFlowSolver>,
    ];
    let solver = Solver::builder(&Model::build(decay).unwrap()).build().unwrap();
    assert!(
        std::panic::catch_unwind(|| solver.solve(&Members::nominal(), &Span::new(0.0, 1.0)))
            .is_ok()
    );
}

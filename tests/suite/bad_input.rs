//! A bad set-up is an error that names the culprit.

use lockstep_ode::ErrorKind::*;
use lockstep_ode::{
    Error, ErrorKind, Expr, Members, Model, ModelBuilder, Solver, SolverBuilder, Span,
};

use crate::case::decay;

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(
    result: Result<T, Error>,
    kind: ErrorKind,
    words: &[&str],
) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    words
        .iter()
        .for_each(|word| assert!(error.to_string().contains(word), "no `{word}` in: {error}"));
}

/// A sound model with something added to it.
fn with(extra: impl FnOnce(&ModelBuilder)) -> Result<Model, Error> {
    Model::build(|m| {
        decay(m);
        extra(m);
    })
}

/// A sound model with one more state and its equation.
fn with_equation(
    equation: impl for<'m> FnOnce(&'m ModelBuilder, Expr<'m>) -> Expr<'m>,
) -> Result<Model, Error> {
    with(|m| m.equation(equation(m, m.state("z", 1.0)), 1.0))
}

fn builder() -> SolverBuilder {
    let model = with(|m| m.output("temperature", m.parameter("pressure", 1.0)));
    Solver::builder(&model.unwrap())
}

fn solve(members: Members, span: Span) -> Result<lockstep_ode::Results, Error> {
    builder().build()?.solve(&members, &span)
}

#[test]
fn names_must_be_unique_and_not_empty() {
    assert_refused(
        with(|m| _ = m.parameter("y", 1.0)),
        InvalidName,
        &["duplicate", "`y`", "state"],
    );
    assert_refused(with(|m| m.output("k", 1.0)), InvalidName, &["`k`"]);
    assert_refused(with(|m| m.output(" ", 1.0)), InvalidName, &["empty"]);
    assert_refused(
        with(|m| _ = [m.event("e", m.time()), m.event("e", m.time())]),
        InvalidName,
        &["`e`"],
    );
    let twice = Members::from_fn(&["k", "y", "k"], 1, |_, _| panic!("no work is done"));
    assert_refused(solve(twice, Span::new(0.0, 1.0)), InvalidName, &["`k`", "twice"]);
}

#[test]
fn an_unknown_name_gets_the_nearest_as_a_suggestion() {
    let column = |name| solve(Members::from_fn(&[name], 0, |_, _| {}), Span::new(0.0, 1.0));
    assert_refused(column("presure"), UnknownName, &["`presure`", "did you mean `pressure`"]);
    assert_refused(column("K"), UnknownName, &["did you mean `k`"]);
    assert_refused(column("viscosity"), UnknownName, &["`k`, `pressure` and `y`"]);
    assert_refused(column("temperature"), UnknownName, &["output", "parameter or state"]);
    let results = solve(Members::nominal(), Span::new(0.0, 1.0)).unwrap();
    assert_refused(results.member(0).get("temprature"), UnknownName, &["`temperature`"]);
    assert_refused(results.member(0).series("Y"), UnknownName, &["`y`"]);
    assert_refused(Members::from_results(&["yy"], &results), UnknownName, &["`y`"]);
    assert_refused(solve(Members::nominal(), Span::new(0.0, "kk")), UnknownName, &["`k`"]);
    assert_refused(builder().atol_for("k", 1e-3).build(), UnknownName, &["`k`", "state"]);
    assert_refused(builder().non_negative(&["Y"]).build(), UnknownName, &["`y`"]);
}

#[test]
fn there_must_be_one_equation_for_each_state() {
    assert_refused(
        with(|m| _ = m.state("z", 0.0)),
        InvalidModel,
        &["1 equation for 2 states", "none has the derivative of `z`"],
    );
    assert_refused(
        with(|m| m.equation(m.time(), 0.0)),
        InvalidModel,
        &["2 equations for 1 state "],
    );
    assert_refused(Model::build(|_| {}), InvalidModel, &["no state"]);
}

#[test]
fn a_structurally_singular_system_names_the_state_and_the_equations() {
    let model = Model::build(|m| {
        let (x, _unused) = (m.state("x", 1.0), m.state("unused", 0.0));
        m.equation(x.der(), -x);
        m.equation(x, 1.0);
    });
    assert_refused(
        model,
        InvalidModel,
        &["singular", "`unused`", "equation 1 (", "equation 2 (", "bad_input.rs"],
    );
    assert_refused(
        with_equation(|m, _| m.time()),
        InvalidModel,
        &["singular", "`z`", "equation 2"],
    );
}

#[test]
fn an_index_above_one_is_refused_by_name() {
    let index_3 = Model::build(|m| {
        let [x, v, force] = ["x", "v", "force"].map(|name| m.state(name, 0.0));
        m.equation(x.der(), v);
        m.equation(v.der(), force);
        m.equation(x, m.time().sin());
    });
    assert_refused(index_3, HighIndex, &["index", "above 1", "`force`", "equation 3"]);
    let hidden_by_cancellation = Model::build(|m| {
        let [x, u, v] = ["x", "u", "v"].map(|name| m.state(name, 0.0));
        m.equation(x.der(), u);
        m.equation(0.1 * u + 0.3 * v, x);
        m.equation(0.3 * u + 0.9 * v, m.time());
    });
    assert_refused(hidden_by_cancellation, HighIndex, &["above 1", "equation 3"]);
}

#[test]
fn der_is_for_states_in_equations() {
    assert_refused(
        with_equation(|_, z| (2.0 * z).der()),
        InvalidModel,
        &["der()", "not a state", "bad_input.rs"],
    );
    assert_refused(
        with_equation(|m, _| m.parameter("p", 1.0).der()),
        InvalidModel,
        &["der()", "`p`"],
    );
    assert_refused(with_equation(|m, _| m.time().der()), InvalidModel, &["the time"]);
    assert_refused(with_equation(|_, z| z.der().der()), InvalidModel, &["derivative of `z`"]);
    assert_refused(
        with_equation(|_, z| z + Expr::from(1.0).der().exp()),
        InvalidModel,
        &["der()", "number"],
    );
    assert_refused(
        with(|m| m.output("rate", m.state("z", 0.0).der())),
        InvalidModel,
        &["`rate`", "der()"],
    );
}

#[test]
fn an_expression_of_another_model_is_refused_by_both() {
    let outer = with(|outer| {
        let foreign = outer.parameter("foreign", 1.0);
        let inner = with(|inner| inner.output("o", foreign * inner.time()));
        assert_refused(inner, InvalidModel, &["another model"]);
        assert_refused(
            with(|inner| inner.output("o", foreign)),
            InvalidModel,
            &["`foreign`", "another model"],
        );
    });
    assert_refused(outer, InvalidModel, &["another model"]);
}

#[test]
fn start_values_tables_and_assignments_are_checked() {
    assert_refused(with(|m| _ = m.state("z", m.time())), InvalidModel, &["start value of `z`"]);
    assert_refused(
        with(|m| m.require(m.time().gt(0.0), "late")),
        InvalidModel,
        &["`late`", "parameters"],
    );
    assert_refused(with(|m| _ = m.table([])), InvalidModel, &["table", "knots"]);
    assert_refused(with(|m| _ = m.table([(0.0, 1.0), (1.0, f64::NAN)])), InvalidModel, &["knot 2"]);
    assert_refused(
        with(|m| _ = m.table([(2.0, 1.0), (1.0, 1.0)])),
        InvalidModel,
        &["1 after 2", "sort"],
    );
    let sets_parameter = with(|m| _ = m.event("e", m.time()).set(m.parameter("p", 1.0), 2.0));
    assert_refused(sets_parameter, InvalidModel, &["`e`", "`p`", "only a state"]);
    assert_refused(
        with_equation(|m, z| {
            m.event("e", z).set(z, 1.0).set(z, 2.0);
            z
        }),
        InvalidModel,
        &["twice"],
    );
}

#[test]
fn options_out_of_range_are_named() {
    for bad in [f64::NAN, f64::INFINITY, -1e-6] {
        assert_refused(builder().rtol(bad).build(), InvalidSetting, &["rtol"]);
        assert_refused(builder().atol(bad).build(), InvalidSetting, &["atol"]);
        assert_refused(builder().atol_for("y", bad).build(), InvalidSetting, &["atol for `y`"]);
        assert_refused(builder().first_step(bad).build(), InvalidSetting, &["first_step"]);
        assert_refused(builder().largest_step(bad).build(), InvalidSetting, &["largest_step"]);
        assert_refused(
            builder().stop_when_steady(bad).build(),
            InvalidSetting,
            &["stop_when_steady"],
        );
    }
    assert_refused(builder().rtol(1e-20).build(), InvalidSetting, &["rtol is 1e-20", "1e-15"]);
    assert_refused(builder().rtol(0.0).atol(0.0).build(), InvalidSetting, &["rtol", "atol"]);
    let daylight = with_equation(|m, z| z.der() + m.time().sin().max(0.0)).unwrap();
    assert_refused(
        Solver::builder(&daylight).stop_when_steady(1.0).build(),
        InvalidSetting,
        &["lies ahead"],
    );
    assert_refused(builder().max_steps(0).build(), InvalidSetting, &["max_steps"]);
    for lanes in [0, 3, 64, usize::MAX] {
        assert_refused(builder().lanes(lanes).build(), InvalidSetting, &["lanes", "16"]);
    }
}

#[test]
fn a_bad_span_is_refused_before_any_work() {
    let solve = |span| solve(Members::from_fn(&[], 1, |_, _| panic!("no work is done")), span);
    assert_refused(solve(Span::new(f64::NAN, 1.0)), InvalidSpan, &["start", "NaN"]);
    assert_refused(solve(Span::new(0.0, f64::INFINITY)), InvalidSpan, &["end", "inf"]);
    assert_refused(solve(Span::new(-1e308, 1e308)), InvalidSpan, &["overflows"]);
    assert_refused(
        solve(Span::new(0.0, 1.0).save_at([0.1, 0.7, 0.4])),
        InvalidSpan,
        &["sorted", "0.4", "0.7"],
    );
    assert_refused(solve(Span::new(1.0, 0.0).save_at([0.1, 0.7])), InvalidSpan, &["sorted"]);
    assert_refused(
        solve(Span::new(0.0, 1.0).save_at([1.000001])),
        InvalidSpan,
        &["1.000001", "outside"],
    );
    assert_refused(
        solve(Span::new(0.0, 1.0).save_at([0.0, f64::NAN])),
        InvalidSpan,
        &["position 1"],
    );
    assert_refused(solve(Span::new(0.0, 1.0).stop_at([f64::NAN])), InvalidSpan, &["stop"]);
    assert_refused(
        solve(Span::new(0.0, 1.0).save_at(std::iter::repeat(0.5))),
        TooLarge,
        &["save points"],
    );
}

#[test]
fn members_must_fit_their_description() {
    assert_refused(
        Members::from_rows(&["k"], [&[1.0][..], &[1.0, 2.0]]),
        InvalidMembers,
        &["row 1", "2 values"],
    );
    assert_refused(Members::nominal().subset(0..2), InvalidMembers, &["0..2", "0..1"]);
    for index in [1, usize::MAX] {
        let traced =
            builder().build().unwrap().trace(&Members::nominal(), index, &Span::new(0.0, 1.0));
        assert_refused(traced, InvalidMembers, &[&index.to_string()]);
    }
}

#[test]
fn results_too_large_to_hold_are_refused() {
    for (count, saves) in [(usize::MAX, 0), (1_000_000_000, 0), (1_000_000, 100_000)] {
        let members = Members::from_fn(&[], count, |_, _| panic!("no work is done"));
        let span = Span::new(0.0, 1e6).save_at((0..saves).map(f64::from));
        assert_refused(solve(members, span), TooLarge, &["GiB", &count.to_string()]);
    }
}

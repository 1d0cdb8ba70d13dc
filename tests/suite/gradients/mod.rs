//! Derivatives by parameters and start values, against closed forms, references and differences.

mod jumps;
mod missing;
mod smooth;
mod studies;

use lockstep_ode::{
    Member, Members, Method, Model, ModelBuilder, Reason, Solver, SolverBuilder, Span,
};

use crate::case::{ENGINES, EXPLICIT, METHODS, assert_failure, assert_near};

/// The Rosenbrock and the explicit methods, as far as they can take the builder's model.
fn methods(builder: &SolverBuilder) -> Vec<Method> {
    let is_able =
        |&method: &Method| builder.clone().method(method).engine(ENGINES[1]).build().is_ok();
    METHODS[..4].iter().copied().chain(EXPLICIT.into_iter().filter(is_able)).collect()
}

/// A model with the inputs that it is differentiated by.
struct Problem {
    model: Model,
    inputs: Vec<&'static str>,
    builder: SolverBuilder,
    span: Span,
}

impl Problem {
    fn new(inputs: &[&'static str], span: Span, write: impl FnOnce(&ModelBuilder)) -> Problem {
        let model = Model::build(write).unwrap();
        Problem { builder: Solver::builder(&model), model, inputs: inputs.to_vec(), span }
    }

    fn options(self, set: impl FnOnce(SolverBuilder) -> SolverBuilder) -> Problem {
        Problem { builder: set(self.builder), ..self }
    }

    /// Checks each of the members with every method, on both engines. The last must have the same bits alone.
    fn check_all(&self, members: &Members, check: impl Fn(Member)) {
        let builder = self.builder.clone().gradients(&self.inputs);
        for (method, engine) in
            methods(&builder).into_iter().flat_map(|method| ENGINES.map(|engine| (method, engine)))
        {
            let [one, four] = [1, 4].map(|lanes| {
                builder.clone().method(method).engine(engine).lanes(lanes).build().unwrap()
            });
            println!("{four:?}");
            let results = four.solve(members, &self.span).unwrap();
            results.iter().for_each(&check);
            let alone = one
                .solve(&members.subset(members.len() - 1..members.len()).unwrap(), &self.span)
                .unwrap();
            assert_eq!(
                self.derivatives(alone.member(0)),
                self.derivatives(results.member(members.len() - 1))
            );
        }
    }

    fn check(&self, check: impl Fn(Member)) {
        self.check_all(&Members::nominal(), check);
    }

    fn has_no_derivative(&self, culprit: &str) {
        self.check(|member| assert_failure(member, Reason::NoDerivative, culprit));
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.model.states().chain(self.model.outputs())
    }

    /// Every value of a name: at the end, at the save points, and at the events.
    fn values(member: Member, name: &str) -> Vec<f64> {
        let at_events =
            Vec::from_iter(member.events().map(|event| event.get(name).unwrap_or(f64::NAN)));
        [
            vec![member.get(name).unwrap_or(f64::NAN)],
            member.series(name).unwrap_or_default(),
            at_events,
        ]
        .concat()
    }

    fn derivatives(&self, member: Member) -> String {
        let of = |name| {
            Vec::from_iter(
                self.inputs.iter().map(|by| Problem::values(member, &format!("d({name})/d({by})"))),
            )
        };
        format!("{:?}", Vec::from_iter(self.names().chain(["time"]).map(of)))
    }

    /// Compares every derivative with central differences of far tighter solves without gradients. `at` has the inputs' values.
    fn agrees_with_differences(&self, at: &[f64], tolerance: f64) {
        let tight =
            self.builder.clone().method(Method::Rodas5P).rtol(1e-12).atol(1e-13).build().unwrap();
        let step = |j: usize| 2e-5 * if at[j] == 0.0 { 1.0 } else { at[j].abs() };
        let moved = (0..2 * at.len()).map(|k| {
            let mut row = at.to_vec();
            row[k / 2] += step(k / 2) * [1.0, -1.0][k % 2];
            row
        });
        let sides =
            tight.solve(&Members::from_rows(&self.inputs, moved).unwrap(), &self.span).unwrap();
        assert_eq!(sides.summary().failed(), 0, "{}", sides.summary());
        let values = |member: Member, name| match name {
            "time" => [
                vec![member.end_time()],
                member.times(),
                member.events().map(|event| event.time()).collect(),
            ]
            .concat(),
            _ => Problem::values(member, name),
        };
        self.check_all(&Members::from_rows(&self.inputs, [at]).unwrap(), |member| {
            assert!(member.is_success(), "{}", member.failure().unwrap());
            for (name, (j, by)) in self
                .names()
                .chain(["time"])
                .flat_map(|name| self.inputs.iter().enumerate().map(move |input| (name, input)))
            {
                let [up, down] = [0, 1].map(|side| values(sides.member(2 * j + side), name));
                let ours = Problem::values(member, &format!("d({name})/d({by})"));
                assert_eq!([up.len(), down.len()], [ours.len(); 2]);
                for (k, ours) in ours.into_iter().enumerate() {
                    let right = (up[k] - down[k]) / (2.0 * step(j));
                    let allowed = tolerance * (right.abs() + 2e-6 / step(j));
                    assert!(
                        (ours - right).abs() <= allowed,
                        "d({name})/d({by}) is {ours:e}, not {right:e}, in place {k}"
                    );
                }
            }
        });
    }
}

/// Checks a derivative to the accuracy that the default tolerances should give.
#[track_caller]
fn assert_derivative(value: f64, expected: f64) {
    assert_near(value, expected, 3e-5 * expected.abs() + 1e-7);
}

#[track_caller]
fn assert_gives(member: Member, name: &str, expected: f64) {
    assert_derivative(member.get(name).unwrap(), expected);
}

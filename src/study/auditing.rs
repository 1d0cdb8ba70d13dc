//! Solves a sample of a chain's members twice, the second time far more accurately, for an [`Audit`].

use super::chain::{Chain, Stage};
use crate::ensemble::{Audit, Member, Members, Monitor, Results, Solver, Span};
use crate::error::Error;

const SAMPLE: usize = 256;
/// The reference's `rtol` and `atol`, as shares of the solver's. A member that fails gets the next, since it may be that `atol` is
/// below its rounding noise.
const TIGHTENINGS: [[f64; 2]; 3] = [[1e-4, 1e-4], [1e-2, 1e-2], [1e-2, 1.0]];

/// Solves some members at such shares.
type Solve<'a> = dyn Fn(&Members, [f64; 2]) -> Result<Results, Error> + 'a;

/// Some members, and their results at far tighter tolerances.
pub(super) struct References {
    pub members: Members,
    /// Their indices in the ensemble.
    indices: Vec<usize>,
    /// For each member, the results that hold its reference and its position there.
    places: Vec<(Results, usize)>,
}

impl References {
    pub fn new(
        ensemble: &Members,
        indices: Vec<usize>,
        solve: &Solve,
    ) -> Result<References, Error> {
        let members = ensemble.picked(indices.clone());
        let first = solve(&members, TIGHTENINGS[0])?;
        let mut places = Vec::from_iter((0..members.len()).map(|k| (first.clone(), k)));
        for &shares in &TIGHTENINGS[1..] {
            let has_failed = |&k: &usize| places[k].0.member(places[k].1).failure().is_some();
            let failed = Vec::from_iter((0..members.len()).filter(has_failed));
            if !failed.is_empty() {
                let again = solve(&members.picked(failed.clone()), shares)?;
                failed
                    .into_iter()
                    .zip(0..)
                    .for_each(|(k, position)| places[k] = (again.clone(), position));
            }
        }
        Ok(References { members, indices, places })
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, Member<'_>)> {
        let members = self.places.iter().map(|(results, position)| results.member(*position));
        self.indices.iter().copied().zip(members)
    }
}

impl Solver {
    /// Measures the real errors of up to 256 members, which are spread evenly over the ensemble and are always the same.
    ///
    /// They are solved as [`solve`](Self::solve) would, and again with tolerances 10,000 times tighter, down to an `rtol` of
    /// 1e-13. The second solve takes another family of methods, unless only `Bdf` can take the model. With gradients it takes
    /// a Rosenbrock method.
    ///
    /// ```
    /// # use lockstep_ode::{Members, Model, Solver, Span};
    /// # let model = Model::build(|m| {
    /// #     let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
    /// #     m.equation(y.der(), -k * y);
    /// # })?;
    /// let members = Members::linear("k", 1.0, 3.0, 100_000)?;
    /// let audit = Solver::builder(&model).build()?.audit(&members, &Span::new(0.0, 1.0))?;
    /// assert!(audit.error("y")? < 1e-5 && audit.disagreements().len() == 0, "{audit}");
    /// # Ok::<(), lockstep_ode::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`solve`](Self::solve).
    pub fn audit(&self, members: &Members, span: &Span) -> Result<Audit, Error> {
        let stage = Stage { solver: self.clone(), span: span.clone(), columns: Vec::new() };
        audit(&Chain::new(members.clone(), vec![stage], Monitor::default())?.0)
    }
}

/// It is of no use if the chain has been cancelled meanwhile.
pub(super) fn audit(chain: &Chain) -> Result<Audit, Error> {
    let solve = |members: &Members, solver_for: &dyn Fn(&Solver) -> Result<Solver, Error>| {
        let stage = |(stage, _): &(Stage, _)| {
            Ok(Stage { solver: solver_for(&stage.solver)?, ..stage.clone() })
        };
        let stages = chain.stages.iter().map(stage).collect::<Result<_, Error>>()?;
        Chain::new(members.clone(), stages, chain.monitor.silent())?.0.solve(members.indices())
    };
    let references =
        References::new(&chain.members, chain.members.spread(SAMPLE), &|members, share| {
            solve(members, &|solver| solver.options().for_reference(solver.method(), share).build())
        })?;
    let results = solve(&references.members, &|solver| Ok(solver.clone()))?;

    let last = &chain.stages[chain.stages.len() - 1].0.solver;
    let reference = last.options().for_reference(last.method(), TIGHTENINGS[0]).floors()?.settings;
    let mut audit = Audit::new(&results, references.iter(), &last.options().floors()?);
    audit.title = format!(
        "Audit of {} of {} members: {:?} at rtol {:e}, against {:?} at {:.1e}",
        results.len(),
        chain.members.len(),
        last.method(),
        last.settings().rtol,
        reference.method,
        reference.rtol
    );
    Ok(audit)
}

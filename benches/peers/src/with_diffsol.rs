//! diffsol's BDF on nalgebra matrices. The problem is reused between members, and the Jacobian is
//! written in place rather than built from products.

use std::marker::PhantomData;

use diffsol::{
    ConstantOp, ConstantOpSens, NalgebraContext, NalgebraLU, NalgebraMat, NalgebraVec, NonLinearOp,
    NonLinearOpJacobian, NonLinearOpSens, OdeBuilder, OdeEquations, OdeEquationsRef,
    OdeSolverMethod, OdeSolverProblem, OdeSolverStopReason, Op, UnitCallable, Vector, VectorCommon,
    VectorView,
};

use crate::equations::Equations;

type M = NalgebraMat<f64>;
type V = NalgebraVec<f64>;

struct System<const N: usize, E> {
    parameters: Vec<f64>,
    /// How many of them are differentiated by: all, or none.
    inputs: usize,
    context: NalgebraContext,
    equations: PhantomData<E>,
}

fn array<const N: usize>(y: &V) -> &[f64; N] {
    y.inner().as_slice().try_into().unwrap()
}

impl<const N: usize, E> Op for System<N, E> {
    type T = f64;
    type V = V;
    type M = M;
    type C = NalgebraContext;

    fn context(&self) -> &NalgebraContext {
        &self.context
    }
    fn nstates(&self) -> usize {
        N
    }
    fn nout(&self) -> usize {
        N
    }
    fn nparams(&self) -> usize {
        self.inputs
    }
}

impl<const N: usize, E: Equations<N>> NonLinearOp for System<N, E> {
    fn call_inplace(&self, y: &V, _: f64, f: &mut V) {
        f.inner_mut().copy_from_slice(&E::rhs(&self.parameters, array(y)));
    }
}

impl<const N: usize, E: Equations<N>> NonLinearOpJacobian for System<N, E> {
    fn jac_mul_inplace(&self, y: &V, _: f64, v: &V, product: &mut V) {
        // The sensitivities come as the columns of one matrix.
        let columns = v.inner().as_slice().as_chunks::<N>().0;
        for (v, sums) in columns.iter().zip(product.inner_mut().as_mut_slice().chunks_mut(N)) {
            sums.fill(0.0);
            E::jacobian(&self.parameters, array(y), |i, j, value| sums[i] += value * v[j]);
        }
    }

    fn jacobian_inplace(&self, y: &V, _: f64, matrix: &mut M) {
        let matrix = diffsol::Matrix::inner_mut(matrix);
        matrix.fill(0.0);
        E::jacobian(&self.parameters, array(y), |i, j, value| matrix[(i, j)] += value);
    }
}

impl<const N: usize, E: Equations<N>> ConstantOp for System<N, E> {
    fn call_inplace(&self, _: f64, y: &mut V) {
        y.inner_mut().copy_from_slice(&E::START);
    }
}

impl<'a, const N: usize, E: Equations<N>> OdeEquationsRef<'a> for System<N, E> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = diffsol::ParameterisedOp<'a, UnitCallable<M>>;
    type Root = &'a Self;
    type Out = &'a Self;
    type Reset = &'a Self;
}

impl<const N: usize, E: Equations<N>> OdeEquations for System<N, E> {
    fn rhs(&self) -> &Self {
        self
    }
    fn init(&self) -> &Self {
        self
    }
    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        None
    }
    fn set_params(&mut self, _: &V) {}
    fn get_params(&self, _: &mut V) {}
}

/// For equations that are linear in their parameters.
impl<const N: usize, E: Equations<N>> NonLinearOpSens for System<N, E> {
    fn sens_mul_inplace(&self, y: &V, _: f64, change: &V, product: &mut V) {
        product.inner_mut().copy_from_slice(&E::rhs(change.inner().as_slice(), array(y)));
    }
}

impl<const N: usize, E: Equations<N>> ConstantOpSens for System<N, E> {
    fn sens_mul_inplace(&self, _: f64, _: &V, product: &mut V) {
        product.fill(0.0);
    }
}

fn problem<const N: usize, E: Equations<N>>(
    builder: OdeBuilder<M>,
    inputs: &[f64],
) -> OdeSolverProblem<System<N, E>> {
    let system = System {
        parameters: Vec::new(),
        inputs: inputs.len(),
        context: Default::default(),
        equations: PhantomData,
    };
    let mut problem = builder.p(inputs.to_vec()).build_from_eqn(system).unwrap();
    let options = &mut problem.ode_options;
    (options.max_error_test_failures, options.max_nonlinear_solver_failures) =
        (1_000_000, 1_000_000);
    (options.max_number_timesteps, options.min_timestep) = (10_000_000, 1e-30);
    problem
}

fn run_to<'a, E: OdeEquations<T = f64> + 'a>(
    solver: &mut impl OdeSolverMethod<'a, E>,
    end: f64,
) -> Option<()> {
    solver.set_stop_time(end).ok()?;
    while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
    Some(())
}

/// Returns a function from a member's parameters to its end state, which is NaN on failure.
pub fn solver<const N: usize, E: Equations<N>>(
    end: f64,
    rtol: f64,
    atol: f64,
) -> impl FnMut(&[f64]) -> [f64; N] {
    let mut problem = problem::<N, E>(OdeBuilder::new().rtol(rtol).atol([atol]), &[]);
    move |p| {
        p.clone_into(&mut problem.eqn.parameters);
        let solve = || {
            let mut solver = problem.bdf::<NalgebraLU<f64>>().ok()?;
            run_to(&mut solver, end).map(|()| *array(solver.state().y))
        };
        solve().unwrap_or([f64::NAN; N])
    }
}

/// The same to `p dy/dp`, with a row for each state. The derivatives' tolerances are `slack` times those of the states, for
/// parameters of these typical sizes.
pub fn sensitivities<const N: usize, E: Equations<N>>(
    end: f64,
    [rtol, atol, slack]: [f64; 3],
    typical: &[f64],
) -> impl FnMut(&[f64]) -> Vec<Vec<f64>> + use<N, E> {
    let builder =
        OdeBuilder::new().rtol(rtol).atol([atol]).sens_rtol(slack * rtol).sens_atol([slack * atol]);
    let mut problem = problem::<N, E>(builder.param_scales(typical.to_vec()), typical);
    move |p| {
        p.clone_into(&mut problem.eqn.parameters);
        let mut solver = problem.bdf_sens::<NalgebraLU<f64>>().unwrap();
        run_to(&mut solver, end).expect("diffsol succeeds");
        let row = |i| {
            p.iter()
                .enumerate()
                .map(|(j, p)| p * solver.state().s.get_batch(j).get_index(i))
                .collect()
        };
        (0..N).map(row).collect()
    }
}

//! Single steps of each Rosenbrock method, with no controller in the way.

use super::tableau::Tableau;
use super::{Rosenbrock, rodas4, rodas4p, rodas5p, rodas6p};
use crate::lanes::{Layout, Role};
use crate::linalg::FixedLu;
use crate::method::{
    Context, Family, Interpolant, Interval, Norm, Problem, SeedScreen, SolveCheck, StepTimes,
    Tolerance,
};
use crate::model::{Model, ModelTapes, ToleranceSlots};

const METHODS: [&Tableau; 4] =
    [&rodas4::TABLEAU, &rodas4p::TABLEAU, &rodas5p::TABLEAU, &rodas6p::TABLEAU];

struct Stepper {
    model: ModelTapes,
    lu: FixedLu,
    method: Rosenbrock,
    interpolant: Interpolant,
    tolerance: Tolerance,
    seeds: SeedScreen,
    frame: Vec<f64>,
}

impl Stepper {
    fn new(model: &Model, tableau: &'static Tableau) -> Stepper {
        let mut layout = Layout::default();
        let slots =
            ToleranceSlots { atol: vec![layout.constant(1e-300); 2], rtol: layout.constant(1.0) };
        let (atol, model) =
            (slots.atol.clone(), ModelTapes::new(&model.system, false, slots, &mut layout));
        let lu = FixedLu::new(model.linear.clone(), None, Role::Scratch, &mut layout).unwrap();
        let method = Rosenbrock::new(
            tableau,
            &Problem { model: &model, digits: 6.0, corrections: 0 },
            &mut layout,
        );
        let interpolant =
            Interpolant::new(method.outline().interpolant, 2, Role::Port, &mut layout);
        let tolerance = Tolerance::new(1.0, atol, Norm::Rms, 2, &mut layout);
        let seeds = SeedScreen::new(&model, 1.0, &tolerance.atol, false, &mut layout);
        let start = |role: &Role| if let Role::Constant(value) = role { *value } else { f64::NAN };
        let mut frame: Vec<f64> = layout.roles().iter().map(start).collect();
        model.prepare.run(&mut frame);
        Stepper { model, lu, method, interpolant, tolerance, seeds, frame }
    }

    fn step(&mut self, t: f64, h: f64) -> &[f64] {
        let interval = Interval { direction: 1.0, origin: t, earliest: t, latest: f64::INFINITY };
        let mut cx = Context {
            model: &self.model,
            tolerance: &self.tolerance,
            seeds: &self.seeds,
            linear: &mut &self.lu,
            rejects_overflow: true,
            pass: crate::method::Pass::Plain,
            check: SolveCheck::PivotGrowth,
            interpolant: Some(&self.interpolant),
            times: StepTimes {
                interval,
                earlier: 0.0,
                begin: 0.0,
                end: h,
                size: h,
                reaches_stop: false,
                is_instant: false,
            },
        };
        self.method.step(&mut cx, &mut self.frame);
        self.method.y1.copy_to(self.model.y, &mut self.frame);
        &self.frame[self.model.y.slots()]
    }

    fn within(&mut self, s: f64) -> &[f64] {
        self.interpolant.values(&mut self.frame, s, self.model.f);
        &self.frame[self.model.f.slots()]
    }
}

fn distance(a: &[f64], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The reference values were computed from the coefficients in 50-digit arithmetic.
#[test]
fn a_worked_step_gives_the_known_result() {
    let model = Model::build(|m| {
        let (t, a, b) = (m.time(), m.state("a", 3.0), m.state("b", 2.0));
        m.equation(a.der(), t - a * b);
        m.equation(0.0, b * b - a - t * t);
    });
    #[rustfmt::skip]
    let known = [
        [[2.46574657446613, 1.931674705703263], [-1.984863276e-5, 3.223384082e-5], [2.849998969400961, 1.978304619413872]],
        [[2.465744904258382, 1.931674060339876], [-1.408332989e-5, 3.825344474e-5], [2.850008603506332, 1.978355804106473]],
        [[2.465741421382928, 1.931674943077162], [-3.082257616e-5, -1.218057966e-5], [2.849998945876004, 1.978247066429413]],
        [[2.465740964846902, 1.931674376801364], [2.209072661e-6, 4.892434295e-7], [2.850000337071495, 1.978251706137595]],
    ];
    for (method, [y1, error, quarter]) in METHODS.into_iter().zip(known) {
        let mut stepper = Stepper::new(model.as_ref().unwrap(), method);
        assert!(distance(stepper.step(1.0, 0.125), y1) < 1e-13, "{method:?}");
        assert!(
            distance(&stepper.frame[stepper.method.error().slots()], error) < 1e-13,
            "{method:?}"
        );
        assert!(distance(stepper.within(0.25), quarter) < 1e-13, "{method:?}");
    }
}

/// Nonlinear and not autonomous, as an ODE or as a DAE, with the solution [`exact`].
fn smooth(dae: bool) -> Model {
    let model = Model::build(|m| {
        let (t, x, z) = (m.time(), m.state("x", 1.0), m.state("z", 1.0));
        m.equation(x.der(), -x * z * t.cos() * (1.0 + t));
        if dae {
            m.equation(z * z * z + z * x, (1.0 + t).powi(-3) + (-t.sin()).exp() / (1.0 + t));
        } else {
            m.equation(z.der(), -z * z * x * t.sin().exp());
        }
    });
    model.unwrap()
}

fn exact(t: f64) -> [f64; 2] {
    [(-t.sin()).exp(), 1.0 / (1.0 + t)]
}

#[test]
fn each_method_has_its_order_on_odes_and_daes() {
    for (method, dae) in METHODS.into_iter().flat_map(|method| [(method, false), (method, true)]) {
        let error = |steps: u32| {
            let (mut stepper, h) = (Stepper::new(&smooth(dae), method), 1.0 / f64::from(steps));
            (0..steps)
                .map(|k| distance(stepper.step(f64::from(k) * h, h), exact(f64::from(k + 1) * h)))
                .fold(0.0, f64::max)
        };
        let order = f64::from(method.order);
        // As many steps as leave the error clear of rounding.
        let steps = [256, 112, 16][order as usize - 4];
        let observed = (error(steps) / error(2 * steps)).log2();
        assert!((observed - order).abs() < 0.35, "{method:?}, DAE {dae}: order {observed}");
    }
}

#[test]
fn each_interpolant_has_its_order_which_is_one_less_on_daes() {
    for (method, dae) in METHODS.into_iter().flat_map(|method| [(method, false), (method, true)]) {
        let error = |h: f64| {
            let mut stepper = Stepper::new(&smooth(dae), method);
            stepper.step(0.0, h);
            [0.25, 0.5, 0.8].map(|s| distance(stepper.within(s), exact(s * h))).iter().sum::<f64>()
        };
        let order = f64::from(method.order - u32::from(dae));
        let observed = (error(1.0 / 40.0) / error(1.0 / 80.0)).log2();
        assert!(observed > order - 0.3, "{method:?}, DAE {dae}: order {observed}");
    }
}

#[test]
fn the_slope_is_the_derivative_of_the_interpolant() {
    for method in METHODS {
        let mut stepper = Stepper::new(&smooth(false), method);
        stepper.step(0.0, 0.5);
        let difference = (stepper.within(0.3 + 1e-5)[0] - stepper.within(0.3 - 1e-5)[0]) / 2e-5;
        stepper.interpolant.slopes(&mut stepper.frame, 0.3, |weight| weight, stepper.model.f);
        assert!((stepper.frame[stepper.model.f.at(0)] - difference).abs() < 1e-9, "{method:?}");
    }
}

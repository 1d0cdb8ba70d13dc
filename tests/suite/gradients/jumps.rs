//! Events, switches and stops whose times depend on an input.

use lockstep_ode::{Members, ModelBuilder, Span, Status};

use super::{Problem, assert_derivative, assert_gives};
use crate::case::assert_near;

const INPUTS: [&str; 3] = ["at", "dose", "k"];

/// A drug that decays, and whatever `give` does with its time and its dose.
fn drug(
    end: f64,
    give: impl for<'m> FnOnce(
        &'m ModelBuilder,
        [lockstep_ode::Expr<'m>; 3],
    ) -> Option<lockstep_ode::Expr<'m>>,
) -> Problem {
    Problem::new(&INPUTS, Span::new(0.0, end).save_at([0.37, end - 0.13]), |m| {
        let ([at, dose, k], y) = (INPUTS.map(|name| m.parameter(name, 1.0)), m.state("y", 1.0));
        let inflow = give(m, [at, dose, y]).unwrap_or(0.0.into());
        m.equation(y.der(), inflow - k * y);
    })
}

fn swept_times() -> Members {
    Members::linear("at", 0.0, 2.5, 11).unwrap()
}

#[test]
fn a_dose_at_a_swept_time_has_its_closed_form() {
    let plain = drug(3.0, |m, [at, dose, y]| {
        m.event("given", m.time() - at).set(y, y + dose);
        None
    });
    let triggered = drug(3.0, |m, [at, dose, y]| {
        m.when("given", m.time().gt(at)).set(y, y + dose);
        None
    });
    for problem in [plain, triggered] {
        problem.check_all(&swept_times(), |member| {
            let at = member.get("at").unwrap();
            let left = (at - 3.0).exp();
            assert_gives(member, "d(y)/d(at)", left);
            assert_gives(member, "d(y)/d(dose)", left);
            assert_gives(member, "d(y)/d(k)", -3.0 * (-3f64).exp() - (3.0 - at) * left);
            let event = member.events().next().unwrap();
            assert_derivative(event.get("d(time)/d(at)").unwrap(), 1.0);
            assert_derivative(event.get("d(y)/d(at)").unwrap(), -(-at).exp());
        });
    }
}

#[test]
fn an_infusion_from_a_swept_time_has_its_closed_form() {
    drug(3.0, |m, [at, dose, _]| Some(m.time().ge(at).select(dose, 0.0))).check_all(
        &swept_times(),
        |member| {
            let left = (member.get("at").unwrap() - 3.0).exp();
            assert_gives(member, "d(y)/d(at)", -left);
            assert_gives(member, "d(y)/d(dose)", 1.0 - left);
        },
    );
}

#[test]
fn a_switch_on_a_state_has_its_closed_form() {
    // It falls to the level at ln(1 / level) / k, and at the rate 3 from then on.
    let problem = Problem::new(&["level", "k", "y"], Span::new(0.0, 2.0), |m| {
        let (level, k, y) = (m.parameter("level", 0.5), m.parameter("k", 1.0), m.state("y", 1.0));
        m.equation(y.der(), -y.gt(level).select(k, 3.0) * y);
    });
    problem.check_all(&Members::linear("level", 0.2, 0.9, 9).unwrap(), |member| {
        let level = member.get("level").unwrap();
        let y = level * (-3.0 * (2.0 + level.ln())).exp();
        assert_gives(member, "d(y)/d(level)", -2.0 * y / level);
        assert_gives(member, "d(y)/d(k)", 3.0 * level.ln() * y);
        assert_gives(member, "d(y)/d(y)", 3.0 * y);
    });
}

#[test]
fn a_stop_gives_the_derivatives_of_its_time_and_of_the_values_there() {
    let problem = Problem::new(&["k", "level"], Span::new(0.0, 9.0), |m| {
        let (k, level) = (m.parameter("k", 2.0), m.parameter("level", 0.25));
        let (y, area) = (m.state("y", 1.0), m.state("area", 0.0));
        m.equation(y.der(), -k * y);
        m.equation(area.der(), y);
        m.event("low", y - level).stop();
        m.output("t", m.time());
    });
    problem.check(|member| {
        assert_eq!(member.status(), Status::Stopped);
        for name in ["time", "t"] {
            assert_gives(member, &format!("d({name})/d(k)"), -4f64.ln() / 4.0);
            assert_gives(member, &format!("d({name})/d(level)"), -2.0);
        }
        assert_gives(member, "d(y)/d(k)", 0.0);
        assert_gives(member, "d(y)/d(level)", 1.0);
        assert_gives(member, "d(area)/d(k)", -0.75 / 4.0);
    });
}

#[test]
fn a_very_stiff_state_may_stop_a_member_or_be_frozen_by_a_switch() {
    let write = |freezes: bool| {
        move |m: &ModelBuilder| {
            let (at, y, t) = (m.parameter("at", 0.5), m.state("y", 0.0), m.time());
            m.equation(
                y.der(),
                (t.lt(at) | (!freezes).into()).select(1e9 * (t.sin() - y * (1.0 + y * y)), 0.0),
            );
            m.event("full", if freezes { 1.0.into() } else { y - at }).stop();
        }
    };
    for freezes in [false, true] {
        Problem::new(&["at"], Span::new(0.0, 1.5), write(freezes))
            .agrees_with_differences(&[0.5], 3e-4);
    }
}

#[test]
fn a_ball_bounces_many_times() {
    let problem =
        Problem::new(&["g", "e", "height"], Span::new(0.0, 2.5).save_at([1.0, 2.0]), |m| {
            let (g, e) = (m.parameter("g", 9.81), m.parameter("e", 0.8));
            let (height, speed) = (m.state("height", 1.0), m.state("speed", 0.0));
            m.equation(height.der(), speed);
            m.equation(speed.der(), -g - 0.1 * speed * speed.abs());
            m.event("bounce", height).falling().set(speed, -e * speed);
        });
    problem.agrees_with_differences(&[9.81, 0.85, 1.0], 1e-4);
}

#[test]
fn a_period_may_be_an_input() {
    let doses = drug(4.5, |m, [period, dose, y]| {
        m.event("given", m.time().rem_euclid(period)).rising().set(y, y + dose);
        None
    });
    let pulses = drug(4.5, |m, [period, dose, y]| {
        Some(m.time().rem_euclid(period).lt(0.3).select(dose * y, 0.0))
    });
    let rectified = drug(4.5, |m, [period, dose, _]| {
        Some((dose * (6.0 * m.time() / period + 0.3).sin()).max(0.1))
    });
    let square = drug(4.5, |m, [period, dose, _]| {
        Some(dose * (6.0 * m.time() / period + 0.3).sin().signum())
    });
    for problem in [doses, pulses, rectified, square] {
        problem.agrees_with_differences(&[0.8, 2.0, 1.3], 1e-4);
    }
}

#[test]
fn kinks_and_tables_are_followed() {
    let clipped = drug(3.0, |m, [at, dose, y]| {
        Some((dose * (m.time() - at)).clamp(0.0, 1.0) + (y - 0.7).abs())
    });
    let looked_up = drug(3.0, |m, [at, dose, y]| {
        Some(dose * m.lookup(at * y, [(0.0, 0.0), (0.3, 0.1), (0.5, 0.0), (0.6, 0.3), (2.0, 0.2)]))
    });
    let measured = drug(3.0, |m, [at, dose, y]| {
        Some(at * y * m.table([(0.0, 0.0), (1.0, 1.0), (1.0, -1.0), (2.0, 0.0)]) + dose)
    });
    let stairs = drug(3.0, |_, [at, dose, y]| Some(-0.02 * dose * (5.0 * at * y).floor()));
    for problem in [clipped, looked_up, measured, stairs] {
        problem.agrees_with_differences(&[0.9, 0.8, 1.3], 1e-4);
    }
}

#[test]
fn delays_and_chains_of_triggers_pass_their_times_on() {
    let problem = Problem::new(&["level", "delay", "k"], Span::new(0.0, 6.0).save_at([2.9]), |m| {
        let [level, delay, k] = ["level", "delay", "k"].map(|name| m.parameter(name, 1.0));
        let (y, pump, memory) = (m.state("y", 1.0), m.state("pump", 0.0), m.state("memory", 0.0));
        m.equation(y.der(), 2.0 * pump - k * y);
        m.equation(pump.der(), 0.0);
        m.equation(memory.der(), -0.2 * memory * memory);
        m.when("low", y.lt(level) & m.time().gt(0.1)).delay(delay * y).set(pump, 1.0);
        m.when("started", pump.eq(1.0))
            .delay(0.1)
            .values_at_trigger()
            .set(memory, memory + y * m.time());
        m.when("noted", pump.gt(0.5)).set(y, 1.1 * y);
        m.event("high", y - 1.5).rising().delay(delay).set(pump, 0.0);
        m.when("done", memory.gt(1.0)).delay(0.3 * k).stop();
    });
    problem.agrees_with_differences(&[0.5, 0.4, 0.9], 1e-4);
}

#[test]
fn a_dae_is_made_consistent_after_each_kind_of_jump() {
    let problem =
        Problem::new(&["at", "level", "p"], Span::new(0.0, 4.0).save_at([0.5, 1.7, 3.9]), |m| {
            let [at, level, p] = ["at", "level", "p"].map(|name| m.parameter(name, 1.0));
            let (y, z, t) = (m.state("y", 1.0), m.state("z", 1.0), m.time());
            m.equation(y.der(), -z + y.lt(0.8).select(0.1, 0.0));
            m.equation(z + z.powi(3), t.lt(at).select(p, 2.0 * p) * y + y.min(0.7) + 0.1 * t);
            m.event("refill", z - level).falling().set(y, y + z);
        });
    problem.agrees_with_differences(&[0.6, 0.5, 0.9], 1e-4);
}

#[test]
fn an_event_that_only_records_a_switch_does_not_hide_it() {
    let problem = drug(3.0, |m, [level, dose, y]| {
        m.event("seen", y - level);
        Some(y.le(level).select(-dose * y, 0.0))
    });
    problem.agrees_with_differences(&[0.5, 2.0, 1.0], 1e-4);
}

#[test]
fn a_step_that_ends_right_on_a_threshold_does_not_hide_it() {
    let problem = Problem::new(&["at"], Span::new(0.0, 2.0).stop_at([1.0]), |m| {
        let (at, clock, y) = (m.parameter("at", 1.0), m.state("clock", 0.0), m.state("y", 0.0));
        m.equation(clock.der(), 1.0);
        m.equation(y.der(), clock.lt(at).select(1.0, 0.0));
    });
    problem
        .options(|b| b.first_step(0.25).largest_step(0.25))
        .check(|member| assert_gives(member, "d(y)/d(at)", 1.0));
}

#[test]
fn causes_that_coincide_have_a_derivative_if_their_order_does_not_matter() {
    let problem = drug(3.0, |m, [at, dose, y]| {
        m.event("moved", m.time() - at).set(y, y + dose);
        m.event("fixed", m.time() - 1.0).set(y, y + 0.5);
        Some(m.time().lt(1.0).select(0.3, 0.0) + m.time().lt(at).select(0.0, 0.2))
    });
    problem.check(|member| assert_gives(member, "d(y)/d(at)", 0.8 * (-2f64).exp()));
}

#[test]
fn a_member_that_slides_has_the_derivatives_of_the_sliding_motion() {
    // The heater holds the level once that is reached, and then uses what is lost.
    let problem = Problem::new(&["level", "power"], Span::new(0.0, 3.0), |m| {
        let (level, power) = (m.parameter("level", 1.0), m.parameter("power", 2.0));
        let (y, used) = (m.state("y", 0.0), m.state("used", 0.0));
        let heating = y.lt(level).select(power, 0.0);
        m.equation(y.der(), heating - y);
        m.equation(used.der(), heating);
    });
    problem.check(|member| {
        assert_near(member.get("d(y)/d(level)").unwrap(), 1.0, 1e-4);
        assert_near(member.get("d(used)/d(level)").unwrap(), 4.0 - 2f64.ln(), 1e-3);
        assert_near(member.get("d(used)/d(power)").unwrap(), 2f64.ln() - 0.5, 1e-3);
    });
}

#[test]
fn sliding_may_begin_from_the_side_that_an_input_is_not_on() {
    let problem = Problem::new(&["power", "level"], Span::new(0.0, 8.0), |m| {
        let (power, level, x) =
            (m.parameter("power", 2.0), m.parameter("level", 18.5), m.state("x", 24.0));
        m.equation(x.der(), 0.1 * (5.0 - x) + x.lt(level).select(power, 0.0));
    });
    problem.check_all(&Members::linear("power", 1.7, 3.0, 6).unwrap(), |member| {
        assert_near(member.get("d(x)/d(power)").unwrap(), 0.0, 1e-5);
        assert_near(member.get("d(x)/d(level)").unwrap(), 1.0, 1e-5);
    });
}

#[test]
fn a_block_with_dry_friction_swings_and_sticks() {
    // Each half swing takes 2 mu off the amplitude, and it sticks once that is below mu.
    let problem = Problem::new(&["mu", "x"], Span::new(0.0, 20.0), |m| {
        let (mu, x, v) =
            (m.parameter("mu", 0.5), m.state("x", 2.926_957_717_944_129), m.state("v", 0.0));
        m.equation(x.der(), v);
        m.equation(v.der(), -x - mu * v.signum());
    });
    problem.check_all(&Members::listed("mu", [0.45, 0.486_589_349_605_181_6, 0.52]), |member| {
        assert_near(member.get("d(x)/d(mu)").unwrap(), 6.0, 1e-3);
        assert_near(member.get("d(x)/d(x)").unwrap(), -1.0, 1e-3);
    });
}

#[test]
fn the_ends_of_a_lookup_are_crossed_like_any_knot() {
    let problem = Problem::new(&["lag"], Span::new(0.0, 4.0), |m| {
        let (lag, y) = (m.parameter("lag", 1.0), m.state("y", 0.0));
        m.equation(y.der(), m.lookup(m.time() - lag, [(0.0, 0.0), (1.0, 3.0), (2.0, 0.0)]) - y);
    });
    problem.check_all(&Members::linear("lag", 0.1, 1.9, 40).unwrap(), |member| {
        let y = 3.0 * (member.get("lag").unwrap() - 4.0).exp() * (1f64.exp() - 1.0).powi(2);
        assert_near(member.get("d(y)/d(lag)").unwrap(), y, 1e-4 * y);
    });
}

#[test]
fn a_true_jump_counts_in_a_model_that_is_assumed_to_be_smooth() {
    let problem = Problem::new(&["k"], Span::new(0.0, 4.0), |m| {
        let (k, y, x) = (m.parameter("k", 1.0), m.state("y", 0.0), m.state("x", 0.0));
        m.assume_smooth();
        m.equation(y.der(), k);
        m.equation(x.der(), y.gt(1.0).select(1.0, 0.0));
    });
    problem.check(|member| assert_gives(member, "d(x)/d(k)", 1.0));
}

#[test]
fn a_member_that_slides_later_crosses_other_jumps_as_accurately() {
    // It brakes to a stop at 1 / (push + mu), comes back slowly, and sticks when the push ends.
    let problem = Problem::new(&["mu", "v"], Span::new(0.0, 3.0).save_at([1.5]), |m| {
        let (mu, v) = (m.parameter("mu", 1.0), m.state("v", 1.0));
        m.equation(v.der(), -m.time().lt(2.0).select(1.02, 0.0) - mu * v.signum());
    });
    problem.check(|member| {
        assert_derivative(member.series("d(v)/d(v)").unwrap()[0], 0.02 / 2.02);
        assert_near(member.get("d(v)/d(mu)").unwrap(), 0.0, 1e-6);
    });
}

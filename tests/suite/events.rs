//! Zero crossings, their actions, and steady states.

use std::f64::consts::{LN_2, PI};

use lockstep_ode::{
    Event, Expr, Member, Members, Model, ModelBuilder, Reason, Solver, Span, Status,
};

use crate::case::{Case, assert_failure, assert_near, assert_value, decay, solvers};

#[track_caller]
fn assert_times(member: Member, expected: &[f64], tolerance: f64) {
    let times: Vec<f64> = member.events().map(|event| event.time()).collect();
    assert_eq!(times.len(), expected.len(), "{times:?}");
    times
        .iter()
        .zip(expected)
        .for_each(|(&time, &expected)| assert_near(time, expected, tolerance));
}

#[test]
fn an_event_at_a_stop_or_at_the_end_fires_once() {
    for time in [0.5, 1.0] {
        let case = Case::new(0.0, 1.0, |m| {
            decay(m);
            m.event("due", m.time() - time);
        });
        case.stop_at([0.5]).check(|member| assert_times(member, &[time], 0.0));
    }
}

fn cubic(m: &ModelBuilder, start: f64) -> Event<'_> {
    let (t, y) = (m.time(), m.state("y", start));
    m.equation(y.der(), 3.0 * t * t + 12.0 * t - 4.0);
    m.event("root", y)
}

#[test]
fn every_root_within_a_step_is_found() {
    for first_step in [1e-3, 12.0] {
        let case =
            Case::new(-8.0, 4.0, |m| _ = cubic(m, -120.0)).options(|b| b.first_step(first_step));
        case.bdf_at(1e-12).check(|member| assert_times(member, &[-6.0, -2.0, 2.0], 1e-9));
    }
}

#[test]
fn directions_are_along_the_integration() {
    Case::new(-8.0, 4.0, |m| _ = cubic(m, -120.0).rising())
        .bdf_at(1e-12)
        .check(|m| assert_times(m, &[-6.0, 2.0], 1e-9));
    Case::new(-8.0, 4.0, |m| _ = cubic(m, -120.0).falling())
        .bdf_at(1e-12)
        .check(|m| assert_times(m, &[-2.0], 1e-9));
    Case::new(4.0, -8.0, |m| _ = cubic(m, 120.0).falling())
        .bdf_at(1e-12)
        .check(|m| assert_times(m, &[2.0, -6.0], 1e-9));
}

#[test]
fn a_graze_gives_both_its_crossings() {
    let case = Case::new(0.0, 10.0, |m| {
        let y = m.state("y", 49.0 - 1e-8);
        m.equation(y.der(), 2.0 * (m.time() - 7.0));
        m.event("touch", y);
    });
    case.bdf_at(1e-14).check(|member| assert_times(member, &[7.0 - 1e-4, 7.0 + 1e-4], 1e-7));
}

#[test]
fn a_function_that_varies_faster_than_the_states_is_followed() {
    let case = Case::new(0.0, 10.0, |m| {
        decay(m);
        m.event("trough", (20.0 * PI * m.time()).sin() + 0.99).falling();
    });
    let first = (PI + 0.99f64.asin()) / (20.0 * PI);
    case.check(|m| {
        assert_times(m, &Vec::from_iter((0..100).map(|k| first + 0.1 * f64::from(k))), 1e-12)
    });
}

#[test]
fn a_tiny_event_time_has_full_relative_accuracy() {
    let case = Case::new(0.0, 1e-16, |m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), 1.0);
        m.event("there", y - 3e-17);
    });
    case.check(|member| assert_times(member, &[3e-17], 3e-30));
}

#[test]
fn a_ball_bounces_once_at_each_impact_and_never_falls_through() {
    for (floor, restitution) in [(0.0, 0.5), (100.0, 0.5), (1.0, 0.01), (1.0, 0.9)] {
        let case = Case::new(0.0, 10.0, |m| {
            let (height, speed) = (m.state("height", floor + 1.0), m.state("speed", 0.0));
            m.equation(height.der(), speed);
            m.equation(speed.der(), -9.81);
            m.event("impact", height - floor).set(speed, -restitution * speed);
        });
        let fall = (2.0 / 9.81f64).sqrt();
        let impact = |k: i32| {
            fall * (1.0
                + 2.0 * restitution * (1.0 - f64::powi(restitution, k)) / (1.0 - restitution))
        };
        case.clone().check(|member| {
            assert_failure(member, Reason::TooManyEvents, "`impact`");
            assert_near(member.events().next().unwrap().time(), fall, 1e-4);
        });
        case.bdf_at(1e-13).check(|member| {
            assert_failure(member, Reason::TooManyEvents, "`impact`");
            assert_near(member.end_time(), impact(i32::MAX), 1e-4);
            assert_near(member.last_good("height").unwrap(), floor, 1e-9);
            assert!(member.events().count() >= 3);
            for (event, k) in member.events().zip(0..) {
                assert_near(event.time(), impact(k), if k < 3 { 1e-9 } else { 1e-4 });
                assert!(event.get("speed").unwrap() < 0.0);
            }
        });
    }
}

#[test]
fn simultaneous_events_all_act_in_order() {
    let case = Case::new(0.0, 2.0, |m| {
        let [a, b, both] = ["a", "b", "both"].map(|name| m.state(name, 0.0));
        [a, b, both].into_iter().for_each(|counter| m.equation(counter.der(), 0.0));
        m.event("first", m.time() - 1.0).set(a, a + 1.0).set(both, a + 3.0);
        m.event("second", m.time() - 1.0).set(b, b + 1.0).set(both, 2.0 * both);
    });
    case.check(|member| {
        assert_eq!(["a", "b", "both"].map(|name| member.get(name).unwrap()), [1.0, 1.0, 6.0]);
        assert_eq!(
            member.events().map(|event| event.name()).collect::<Vec<_>>(),
            ["first", "second"]
        );
    });
}

#[test]
fn algebraic_states_are_consistent_straight_after_an_event() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z, p) = (m.state("x", 0.0), m.state("z", 1.0), m.state("p", 1.0));
        m.equation(x.der(), z);
        m.equation(z, p);
        m.equation(p.der(), 0.0);
        m.event("reverse", m.time() - 0.5).set(p, -1.0);
    });
    case.save_at([0.5, 0.5 + 1e-12]).check(|member| {
        assert_eq!(member.series("z").unwrap(), [1.0, -1.0]);
        assert_near(member.get("x").unwrap(), 0.0, 1e-12);
    });
}

#[test]
fn an_event_on_an_algebraic_state_is_not_stepped_over() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der(), -0.01 * x);
        m.equation(z, (20.0 * PI * m.time()).sin());
        m.event("half", z - 0.5).rising();
    });
    case.check(|m| {
        assert_times(m, &Vec::from_iter((0..10).map(|k| 1.0 / 120.0 + 0.1 * f64::from(k))), 1e-7)
    });
}

#[test]
fn a_stopped_member_is_a_success_with_the_points_that_it_reached() {
    let case = Case::new(0.0, 5.0, |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), -y);
        m.output("twice", 2.0 * y);
        m.event("half", y - 0.5).stop();
    });
    case.save_at([0.0, 0.69, 0.7, 5.0]).check(|member| {
        assert_eq!((member.status(), member.times()), (Status::Stopped, vec![0.0, 0.69]));
        assert_near(member.end_time(), LN_2, 5e-6);
        assert_near(member.get("twice").unwrap(), 1.0, 1e-14);
        assert_eq!(member.events().next().unwrap().get("twice"), member.get("twice"));
    });
}

#[test]
fn doses_come_at_each_members_own_time_from_the_start_on() {
    let model = Model::build(|m| {
        let (due, y) = (m.parameter("due", 0.0), m.state("y", 0.0));
        m.equation(y.der(), -y);
        m.event("dose", m.time() - due).set(y, y + 1.0);
        m.event("toxic", y - 0.9).rising();
    });
    let members = Members::from_fn(&["due"], 30, |i, row| row[0] = 0.1 * i as f64);
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        for member in solver.solve(&members, &Span::new(0.0, 3.0)).unwrap().iter() {
            let due = member.get("due").unwrap();
            assert_value(member, "y", (due - 3.0).exp());
            assert_times(member, &[due, due], 0.0);
        }
    }
}

fn sawtooth(m: &ModelBuilder) {
    let y = m.state("y", 0.0);
    m.equation(y.der(), 1.0);
    m.event("reset", y - 1.0).set(y, 0.0);
}

#[test]
fn an_event_that_resets_its_own_function_fires_once_per_cycle() {
    Case::new(0.0, 3.5, sawtooth).check(|member| assert_times(member, &[1.0, 2.0, 3.0], 1e-12));
}

#[test]
fn events_past_the_limit_fail_the_member() {
    Case::new(0.0, 100.0, sawtooth).options(|b| b.max_events(2)).check(|member| {
        assert_failure(member, Reason::TooManyEvents, "`reset`");
        assert_times(member, &[1.0, 2.0], 1e-12);
    });
}

#[test]
fn an_event_that_is_nan_or_sets_nan_fails_the_member() {
    let with = |function: f64, value: f64| {
        let case = Case::new(0.0, 2.0, |m| {
            let y = m.state("y", 1.0);
            m.equation(y.der(), -1.0);
            m.event("odd", (y + function).sqrt() - 2.0).set(y, (y - value).ln());
        });
        case.check(|member| assert_failure(member, Reason::NonFinite, "`odd`"));
    };
    with(0.0, 0.0);
    with(4.0, 1.0);
}

#[test]
fn a_steady_member_ends_early_but_not_before_a_jump_that_is_due() {
    let case = Case::new(0.0, 1e9, |m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), m.time().lt(1e3).select(1.0, 2.0) - y);
    });
    // Extrapolation would cross the whole decay after the jump in one far longer step.
    case.options(|b| b.stop_when_steady(10.0).largest_step(50.0)).check(|member| {
        assert_eq!(member.status(), Status::Steady);
        assert!((1020.0..1200.0).contains(&member.end_time()), "{}", member.end_time());
        assert_value(member, "y", 2.0);
    });
    let drifting = Case::new(0.0, 100.0, |m| m.equation(m.state("y", 1.0).der(), 1e-5));
    drifting
        .options(|b| b.stop_when_steady(1.0))
        .check(|member| assert_eq!(member.status(), Status::Success));
}

/// Counts the events that `declare` makes of the time.
fn counted(
    start: f64,
    end: f64,
    declare: impl for<'m> FnOnce(&'m ModelBuilder, Expr<'m>) -> Event<'m>,
) -> Case {
    Case::new(start, end, |m| {
        let count = m.state("count", 0.0);
        m.equation(count.der(), 0.0);
        declare(m, m.time()).set(count, count + 1.0);
    })
}

#[test]
fn periodic_doses_all_come_however_the_period_rounds() {
    for (period, start, end, doses) in
        [(0.7, 0.0, 100.0, 143.0), (1.0 / 3.0, 0.0, 9.9, 30.0), (0.1, -5.0, 4.95, 100.0)]
    {
        counted(start, end, |m, t| m.event("dose", t - (t / period).floor() * period))
            .gives("count", doses);
        counted(start, end, |m, t| m.event("dose", t - (t / period).floor() * period).rising())
            .gives("count", doses);
    }
    counted(0.0, 240.0, |m, t| m.event("dawn", (PI / 12.0 * t).sin()).rising())
        .gives("count", 11.0);
}

#[test]
fn a_period_that_divides_the_step_is_not_mistaken_for_a_constant() {
    let beats = || counted(0.0, 5000.0, |m, t| m.event("beat", (2.0 * PI * t).cos()).rising());
    beats().gives("count", 5000.0);
    beats().options(|b| b.first_step(64.0)).gives("count", 5000.0);
}

#[test]
fn a_dose_may_schedule_the_next_and_set_off_a_fast_transient() {
    let case = Case::new(0.0, 2.5e6, |m| {
        let (due, y, total) = (m.state("due", 0.0), m.state("y", 0.0), m.state("total", 0.0));
        m.equation(due.der(), 0.0);
        m.equation(y.der(), -1e9 * y);
        m.equation(total.der(), 1e9 * y);
        m.event("dose", m.time() - due).set(y, 1.0).set(due, due + 1e6);
    });
    case.gives("total", 3.0);
}

#[test]
fn a_function_that_sets_out_level_from_zero_is_followed() {
    let case = Case::new(0.0, 1e6, |m| {
        let (t, y) = (m.time(), m.state("y", 0.0));
        m.equation(y.der(), 2.0 * t - t * t);
        m.event("back", y).falling().stop();
    });
    case.check(|member| assert_times(member, &[3.0], 1e-7));
}

#[test]
fn a_root_is_found_although_the_function_is_nan_beyond_it() {
    let case = Case::new(0.0, 2.0, |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), -1.0);
        m.event("low", y.log10() + 4.0).stop();
    });
    case.check(|member| assert_times(member, &[0.9999], 1e-12));
}

#[test]
fn a_non_negative_state_may_reach_zero_at_an_event() {
    let case = Case::new(0.0, 2.0, |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), -1.0);
        m.event("empty", y).falling().stop();
    });
    case.options(|b| b.non_negative(&["y"])).check(|member| {
        assert_eq!(member.status(), Status::Stopped);
        assert_times(member, &[1.0], 1e-12);
    });
}

#[test]
fn making_a_dae_consistent_after_an_event_does_not_repeat_it() {
    let model = Model::build(|m| {
        let [x, z, falls, swings, wave] =
            [("x", 1.0), ("z", 1.0), ("falls", 0.0), ("swings", 0.0), ("wave", 0.0)]
                .map(|(name, start)| m.state(name, start));
        let level = m.parameter("level", 0.5);
        m.equation(x.der(), -x);
        m.equation(z * z, x);
        m.equation(wave, m.time().sin());
        m.equation(falls.der(), 0.0);
        m.equation(swings.der(), 0.0);
        m.event("fall", z - level).falling().set(falls, falls + 1.0);
        m.event("swing", wave - level).set(swings, swings + 1.0);
    });
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        for member in solver
            .solve(&Members::linear("level", 0.1, 0.9, 100).unwrap(), &Span::new(0.0, 10.0))
            .unwrap()
            .iter()
        {
            assert_eq!([member.get("falls"), member.get("swings")], [Ok(1.0), Ok(4.0)]);
        }
    }
}

#[test]
fn a_save_point_within_rounding_of_a_dose_comes_before_it() {
    let case = counted(0.0, 10.05, |m, t| m.event("dose", t - (t / 0.1).floor() * 0.1));
    case.save_at((0..=100).map(|k| 0.1 * f64::from(k))).check(|member| {
        assert_eq!(member.series("count").unwrap(), Vec::from_iter((0..=100).map(f64::from)));
    });
}

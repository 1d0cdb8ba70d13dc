//! The four benchmark ensembles. Member i has parameter j spread by `frac((i + 1) sqrt(P_j))`, where
//! `P_j` is the j-th prime, so that any program can make the same members.

use lockstep_ode::{Members, Model, Results, Span};

use super::{HIRES_RATES, ROBER_RATES, pollu};

#[rustfmt::skip]
const PRIMES: [u8; 25] =
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97];

/// A number in [0, 1) for member `i` and dimension `j`.
pub fn spread(i: usize, j: usize) -> f64 {
    let turns = (i + 1) as f64 * f64::from(PRIMES[j]).sqrt();
    turns - (turns as u64) as f64
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub end: f64,
    /// Each is varied by a factor between 1/2 and 2. With none, eps is spread over six decades.
    rates: &'static [f64],
    /// The end states of the first 64 members.
    reference: &'static str,
}

macro_rules! workload {
    ($name:literal, $end:literal, $rates:expr) => {
        Workload {
            name: $name,
            end: $end,
            rates: $rates,
            reference: include_str!(concat!("../data/workload_", $name, ".csv")),
        }
    };
}

pub const WORKLOADS: [Workload; 4] = [
    workload!("rober", 1e5, &ROBER_RATES),
    workload!("hires", 321.8122, &HIRES_RATES),
    workload!("pollu", 60.0, &pollu::RATES),
    workload!("vdpol", 2.0, &[]),
];

impl Workload {
    pub fn model(&self) -> Model {
        super::by_name(self.name)
    }

    pub fn span(&self) -> Span {
        Span::new(0.0, self.end)
    }

    pub fn parameter_count(&self) -> usize {
        self.rates.len().max(1)
    }

    pub fn fill(&self, i: usize, row: &mut [f64]) {
        for (j, value) in row.iter_mut().enumerate() {
            *value = match self.rates.get(j) {
                Some(rate) => rate * (2.0 * spread(i, j) - 1.0).exp2(),
                None => 10f64.powf(-6.0 * spread(i, j)),
            };
        }
    }

    pub fn members(self, count: usize) -> Members {
        let names: Vec<String> = (1..=self.parameter_count()).map(|j| format!("p{j}")).collect();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        Members::from_fn(&names, count, move |i, row| self.fill(i, row))
    }

    /// The worst `|y - reference| / (|reference| + 1e-4)`, given state `k` of member `i`.
    pub fn error_of(&self, state: impl Fn(usize, usize) -> f64) -> f64 {
        let mut worst: f64 = 0.0;
        for (i, line) in self.reference.lines().enumerate() {
            for (k, reference) in
                line.split(',').map(|cell| cell.parse::<f64>().unwrap()).enumerate()
            {
                let error = (state(i, k) - reference).abs() / (reference.abs() + 1e-4);
                worst = if error.is_nan() { f64::INFINITY } else { worst.max(error) };
            }
        }
        worst
    }

    pub fn error(&self, results: &Results) -> f64 {
        self.error_of(|i, k| results.member(i).get(&format!("y{}", k + 1)).unwrap_or(f64::NAN))
    }
}

/// Operating points of the reformer under its six `columns`: the 64 corners of their range, then
/// points spread evenly within it.
pub fn reformer_points(columns: &[&str], count: usize) -> Members {
    Members::from_fn(columns, count, |i, row| {
        let share = |j: usize| if i < 64 { (i >> j & 1) as f64 } else { spread(i, j) };
        let [t, p, r, d, u0, av] = [0, 1, 2, 3, 4, 5].map(share);
        let (pressure, velocity, area) =
            (1e5 * 20f64.powf(p), 0.1 * 50f64.powf(u0), 1e4 * 1e3f64.powf(av));
        row.copy_from_slice(&[
            750.0 + 500.0 * t,
            pressure,
            0.5 + 2.5 * r,
            0.96 * d,
            velocity,
            area,
        ]);
    })
}

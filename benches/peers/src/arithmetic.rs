//! The rate at which one core can multiply, divide and take roots.

use std::hint::black_box;

use wide::f64x8;

use crate::cases::best_times;

/// Nanoseconds per operation on eight lanes, with enough independent chains to hide its latency.
fn rate(operation: impl Fn(f64x8, f64x8) -> f64x8) -> f64 {
    const CHAINS: usize = 12;
    const TURNS: usize = 200_000;
    let run = || {
        let (operand, mut values) =
            black_box((f64x8::splat(0.999_999_9), [f64x8::splat(1.5); CHAINS]));
        for _ in 0..TURNS {
            values = values.map(|value| operation(value, operand));
        }
        black_box(values);
    };
    1e9 * best_times(9, [&run])[0] / (CHAINS * TURNS) as f64
}

pub fn print_rates() {
    println!("{} {} {}", rate(|a, b| a.mul_add(b, b)), rate(|a, b| b / a), rate(|a, _| a.sqrt()));
}

//! Criterion benchmarks of the four ensembles and the reformer: both engines, every width, one
//! thread and all, and the time to build a solver.

mod cases;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use lockstep_ode::Engine;

use crate::cases::{Case, pool};

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    let pools = [("one thread", pool(1)), ("all threads", pool(0))];
    for case in Case::all() {
        let mut group = criterion.benchmark_group(case.name());
        group.sampling_mode(SamplingMode::Flat);
        for engine in [Engine::Native, Engine::Portable] {
            if let Err(error) = case.build(|b| b.engine(engine)) {
                eprintln!("skipped: {error}");
                continue;
            }
            let id = BenchmarkId::new(format!("{engine:?}"), "build");
            group.throughput(Throughput::Elements(1));
            group.bench_function(id, |bencher| bencher.iter(|| case.build(|b| b.engine(engine))));
            for (threads, pool) in &pools {
                for lanes in [1, 2, 4, 8, 16, 32] {
                    // Enough for each lane to be refilled many times.
                    let members = case.members(32 * lanes * pool.current_num_threads());
                    let solve = case.build(|b| b.engine(engine).lanes(lanes)).unwrap();
                    let id = BenchmarkId::new(
                        format!("{engine:?}"),
                        format!("{lanes} lanes, {threads}"),
                    );
                    group.throughput(Throughput::Elements(members.len() as u64));
                    group.bench_function(id, |bencher| {
                        bencher.iter(|| pool.install(|| solve(&members)))
                    });
                }
            }
        }
        group.finish();
    }
    criterion.final_summary();
}

//! The default run: temperature against feed ratio, with a report of the speed.

use std::ops::Range;
use std::path::PathBuf;
use std::time::Instant;

use lockstep_ode::{Error, Members, Results};

use crate::common::{Outcome, create, progress_bar, target_file};
use crate::reactor::Reactor;
use crate::{columns, map};

pub const TEMPERATURES: Range<f64> = 750.0..1250.0;
pub const RATIOS: Range<f64> = 0.5..3.0;

/// A square grid, in which the ratio varies fastest.
#[derive(Clone, Copy)]
pub struct Grid {
    pub side: usize,
}

impl Grid {
    /// The value at a position along an axis, which may lie between two points.
    pub fn at(self, axis: Range<f64>, position: f64) -> f64 {
        axis.start + (axis.end - axis.start) * position / (self.side - 1) as f64
    }

    fn members(self) -> Result<Members, Error> {
        let axis =
            |name, range: Range<f64>| Members::linear(name, range.start, range.end, self.side);
        axis("T_K", TEMPERATURES)?.cross(&axis("co2_ch4", RATIOS)?)
    }

    /// `None` for a point that failed.
    pub fn conversion(self, outlets: &Results, temperature: usize, ratio: usize) -> Option<f64> {
        outlets.member(temperature * self.side + ratio).get("conv_CH4").ok()
    }
}

pub fn run(side: usize, rtol: f64, out: Option<PathBuf>) -> Outcome {
    let table = out.map_or_else(|| target_file("co2_reforming.csv"), Ok)?;
    let (grid, reactor) = (Grid { side }, Reactor::new(|solver| solver.rtol(rtol))?);
    let file = create(&table)?;

    let started = Instant::now();
    let outlets = reactor.run(&grid.members()?).on_progress(progress_bar()).results()?;
    let seconds = started.elapsed().as_secs_f64();

    let (bed, count) = (&reactor.bed, outlets.len());
    println!("CO2 reforming of methane over nickel: {side} temperatures x {side} feed ratios");
    println!("engine           {:?}, {:?}", bed.engine(), bed.method());
    println!("instruction set  {}", bed.instruction_set());
    println!("lanes            {}", bed.lanes());
    println!("threads          {}", rayon::current_num_threads());
    println!(
        "speed            {:.0} members per second ({count} in {seconds:.2} s)",
        count as f64 / seconds
    );
    println!("failures         {}", outlets.summary());
    println!(
        "gain over 1 lane {:.1}x (one thread, on a sample)",
        gain_over_one_lane(&reactor, rtol, side)?
    );
    print_conversions(grid, &outlets);

    let picture = target_file("co2_reforming.svg")?;
    outlets.write_csv(file, &columns())?;
    map::draw(grid, &outlets, &picture)?;
    println!("\nwrote {} and {}", table.display(), picture.display());
    Ok(())
}

fn gain_over_one_lane(reactor: &Reactor, rtol: f64, side: usize) -> Outcome<f64> {
    let (sample, scalar) = (
        Grid { side: side.min(20) }.members()?,
        Reactor::new(|solver| solver.rtol(rtol).lanes(1))?,
    );
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    // The best of a few runs each, since other programs can only add time.
    let mut best = [f64::INFINITY; 2];
    for k in 0..6 {
        let started = Instant::now();
        one_thread.install(|| [&scalar, reactor][k % 2].run(&sample).results())?;
        best[k % 2] = best[k % 2].min(started.elapsed().as_secs_f64());
    }
    Ok(best[0] / best[1])
}

fn print_conversions(grid: Grid, outlets: &Results) {
    let mut picks: Vec<usize> = (0..6).map(|k| k * (grid.side - 1) / 5).collect();
    picks.dedup();
    print!("\nCH4 conversion in %, by CO2:CH4 ratio\n{:6}", "");
    picks.iter().for_each(|&j| print!("{:8.2}", grid.at(RATIOS, j as f64)));
    for &i in &picks {
        print!("\n{:4.0} K", grid.at(TEMPERATURES, i as f64));
        for &j in &picks {
            let percent =
                grid.conversion(outlets, i, j).map(|share| format!("{:.1}", 100.0 * share));
            print!("{:>8}", percent.as_deref().unwrap_or("failed"));
        }
    }
    println!();
}

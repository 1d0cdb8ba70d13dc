//! Draws the quantiles of four species over time.

use std::path::Path;

use lockstep_ode::Statistics;
use plotters::prelude::*;

use crate::common::Outcome;

const INK: RGBColor = RGBColor(31, 96, 160);

pub fn draw(statistics: &Statistics, species: [&str; 4], path: &Path) -> Outcome {
    let page = SVGBackend::new(path, (900, 660)).into_drawing_area();
    page.fill(&WHITE)?;
    let count = statistics.summary().succeeded();
    let title = format!("POLLU, {count} members: median, and the central 50 % and 90 %");
    let panels = page.titled(&title, ("sans-serif", 24))?.split_evenly((2, 2));
    for (name, panel) in species.into_iter().zip(panels) {
        let (times, tallies) = (statistics.times(), statistics.series(name)?);
        let curve = |p: f64| {
            let points = times.iter().zip(tallies);
            points.filter_map(move |(&time, tally)| Some((time, 1e3 * tally.quantile(p)?)))
        };
        let top = 1.05 * curve(0.95).fold(0.0, |top, point| point.1.max(top));
        let mut chart = ChartBuilder::on(&panel)
            .margin(15)
            .x_label_area_size(45)
            .y_label_area_size(65)
            .build_cartesian_2d(times[0]..times[times.len() - 1], 0.0..top)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|minutes| format!("{minutes:.0}"))
            .y_labels(6)
            .x_desc("time (min)")
            .y_desc(format!("{name} (ppb)"))
            .draw()?;
        chart.draw_series([0.05, 0.25].map(|p| {
            Polygon::new(Vec::from_iter(curve(p).chain(curve(1.0 - p).rev())), INK.mix(0.25))
        }))?;
        chart.draw_series(LineSeries::new(curve(0.5), INK.stroke_width(2)))?;
    }
    Ok(page.present()?)
}

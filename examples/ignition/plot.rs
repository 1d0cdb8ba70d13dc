//! Draws the ignition delay against 1000 / T, with a curve for each pressure.

use std::path::Path;

use plotters::prelude::*;

use crate::common::Outcome;

const COLOURS: [RGBColor; 3] =
    [RGBColor(31, 96, 160), RGBColor(220, 130, 20), RGBColor(40, 140, 70)];

pub fn draw(curves: &[(f64, Vec<(f64, f64)>)], path: &Path) -> Outcome {
    let page = SVGBackend::new(path, (760, 540)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .caption("Hydrogen in air, with an illustrative mechanism", ("sans-serif", 24))
        .margin(20)
        .x_label_area_size(50)
        .y_label_area_size(70)
        .build_cartesian_2d(0.6..1.2, (1e-7..10.0).log_scale())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 16))
        .x_labels(7)
        .y_label_formatter(&|seconds| format!("{seconds:.0e}"))
        .x_desc("1000 K / T")
        .y_desc("ignition delay (s)")
        .draw()?;
    for ((pressure, points), colour) in curves.iter().zip(COLOURS) {
        let line = colour.stroke_width(2);
        let series = chart.draw_series(LineSeries::new(points.iter().copied(), line))?;
        series
            .label(format!("{} bar", pressure / 1e5))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], line));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}

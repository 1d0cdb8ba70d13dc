//! Draws a bar for each reaction, with the strongest on top.

use std::path::Path;

use plotters::prelude::*;

use crate::common::Outcome;

const HASTENS: RGBColor = RGBColor(220, 130, 20);
const DELAYS: RGBColor = RGBColor(31, 96, 160);

pub fn draw(effects: &[(&str, f64)], path: &Path) -> Outcome {
    let (count, longest) = (
        effects.len(),
        effects.iter().map(|effect| effect.0.chars().count()).max().unwrap_or(0) as u32,
    );
    let reach = 1.1 * effects.iter().fold(1e-9, |reach: f64, effect| reach.max(effect.1.abs()));
    let page =
        SVGBackend::new(path, (560 + 10 * longest, 130 + 30 * count as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .caption("What decides the ignition delay", ("sans-serif", 24))
        .margin(20)
        .x_label_area_size(50)
        .y_label_area_size(20 + 10 * longest)
        .build_cartesian_2d(-reach..reach, (0..count.max(2) - 1).into_segmented())?;
    let reaction = |row: &SegmentValue<usize>| match row {
        SegmentValue::CenterOf(row) if *row < count => effects[count - 1 - row].0.to_owned(),
        _ => String::new(),
    };
    chart
        .configure_mesh()
        .disable_y_mesh()
        .x_max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 16))
        .x_labels(7)
        .y_labels(count)
        .y_label_formatter(&reaction)
        .x_desc("d ln(delay) / d ln(rate); below 0, the reaction hastens ignition")
        .draw()?;
    chart.draw_series(effects.iter().rev().enumerate().map(|(row, &(_, effect))| {
        let corners = [(0.0, SegmentValue::Exact(row)), (effect, SegmentValue::Exact(row + 1))];
        let mut bar = Rectangle::new(corners, if effect < 0.0 { HASTENS } else { DELAYS }.filled());
        bar.set_margin(4, 4, 0, 0);
        bar
    }))?;
    Ok(page.present()?)
}

//! A table's plot, on logarithmic axes.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use serde_json::Value;

use crate::Table;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];

/// Skipped rows have no point.
pub fn draw(table: &Table, path: &Path) -> Result<()> {
    let (Some([name, x, y]), json) = (table.plot, table.json()) else { return Ok(()) };
    let number = |cell: &Value| cell.as_f64().or(cell["mean"].as_f64());
    let rows = json["rows"].as_array().into_iter().flatten();
    let points: Vec<(&str, (f64, f64))> = rows
        .filter_map(|row| Some((row[name].as_str()?, (number(&row[x])?, number(&row[y])?))))
        .collect();
    let span = |of: fn(&(f64, f64)) -> f64, [below, above]: [f64; 2]| {
        let values = points.iter().map(|point| of(&point.1));
        values.clone().fold(f64::MAX, f64::min) / below..values.fold(0.0, f64::max) * above
    };
    let mut ticks: Vec<f64> = points.iter().map(|point| point.1.0).collect();
    ticks.sort_by(f64::total_cmp);
    ticks.dedup();
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (720, 420)).into_drawing_area();
        area.fill(&WHITE)?;
        let abscissa = span(|point| point.0, [1.1, 1.1]).log_scale().with_key_points(ticks);
        let mut chart = ChartBuilder::on(&area)
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(abscissa, span(|point| point.1, [2.0, 8.0]).log_scale())?;
        let (font, plain) = (("sans-serif", 16), |value: &f64| format!("{value}"));
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x).y_desc(y.replace('_', " ")).label_style(font).y_labels(8);
        mesh.light_line_style(TRANSPARENT)
            .x_label_formatter(&plain)
            .y_label_formatter(&plain)
            .draw()?;
        let mut names: Vec<&str> = Vec::new();
        points
            .iter()
            .for_each(|point| names.extend((!names.contains(&point.0)).then_some(point.0)));
        for (name, &colour) in names.into_iter().zip(COLOURS.iter().cycle()) {
            let own = points.iter().filter(|point| point.0 == name).map(|point| point.1);
            let line = LineSeries::new(own, colour.filled().stroke_width(2)).point_size(3);
            let key = move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2));
            chart.draw_series(line)?.label(name).legend(key);
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(font)
            .background_style(WHITE)
            .draw()?;
    }
    Ok(hssm_core::files::write(path, svg.as_bytes())?)
}

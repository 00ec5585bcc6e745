//! A table's plot, on logarithmic axes.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use serde_json::Value;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(240, 228, 66),
];

/// Takes a table's JSON. Skipped rows have no point.
pub fn draw(json: &Value, path: &Path) -> Result<()> {
    let [Some(name), Some(x), Some(y)] = [0, 1, 2].map(|at| json["plot"][at].as_str()) else {
        return Ok(());
    };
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
        let area = SVGBackend::with_string(&mut svg, (920, 400)).into_drawing_area();
        area.fill(&WHITE)?;
        let (area, legend) = area.split_horizontally(650);
        let abscissa = span(|point| point.0, [1.1, 1.1]).log_scale().with_key_points(ticks);
        let mut chart = ChartBuilder::on(&area)
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(84)
            .build_cartesian_2d(abscissa, span(|point| point.1, [2.0, 2.0]).log_scale())?;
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
        for ((name, &colour), top) in
            names.into_iter().zip(COLOURS.iter().cycle()).zip((24..).step_by(24))
        {
            let own = points.iter().filter(|point| point.0 == name).map(|point| point.1);
            let line = LineSeries::new(own, colour.filled().stroke_width(2)).point_size(3);
            chart.draw_series(line)?;
            legend.draw(&Circle::new((8, top + 6), 5, colour.filled()))?;
            legend.draw(&Text::new(name, (20, top), font))?;
        }
    }
    Ok(hssm_core::files::write(path, svg.as_bytes())?)
}

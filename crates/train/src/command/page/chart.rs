//! A chart of points, as inline SVG.

use std::fmt::{self, Display, Formatter};

/// The box of the points, inside a picture that has room for the axes' numbers.
const LEFT: f64 = 76.0;
const TOP: f64 = 12.0;
const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 280.0;
const MARGIN: f64 = 48.0;
/// An axis has up to about so many numbers.
const TICKS: f64 = 8.0;

pub(super) struct Chart {
    /// The names of the axes.
    pub x: &'static str,
    pub y: &'static str,
    pub points: Vec<(f64, f64)>,
    pub marks: Marks,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marks {
    /// Joined, on axes that start at zero.
    Line,
    /// Dots, with the diagonal on which both values agree.
    Agreement,
}

/// A range that starts and ends at multiples of a round `step`.
#[derive(Clone, Copy)]
struct Axis {
    start: f64,
    end: f64,
    step: f64,
}

impl Axis {
    fn over(values: impl Iterator<Item = f64> + Clone) -> Self {
        let (least, most) = (
            values.clone().fold(f64::INFINITY, f64::min),
            values.fold(f64::NEG_INFINITY, f64::max),
        );
        let most = if most > least { most } else { least + least.abs().max(1.0) };
        let rough = (most - least) / TICKS;
        let power = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * power)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power);
        Self { start: (least / step).floor() * step, end: (most / step).ceil() * step, step }
    }

    /// How far along it a value lies, from 0 to 1.
    fn share(self, value: f64) -> f64 {
        (value - self.start) / (self.end - self.start)
    }

    /// The share and the text of each round number.
    fn ticks(self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        let values = (0..=((self.end - self.start) / self.step).round() as usize)
            .map(move |at| self.start + at as f64 * self.step);
        values.map(move |value| match decimals > 6 || self.step >= 1e6 {
            true => (self.share(value), format!("{value:.2e}")),
            false => (self.share(value), format!("{value:.decimals$}")),
        })
    }
}

impl Display for Chart {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (xs, ys) =
            (self.points.iter().map(|point| point.0), self.points.iter().map(|point| point.1));
        let [across, up] = match self.marks {
            Marks::Line => [Axis::over(xs.chain([0.0])), Axis::over(ys.chain([0.0]))],
            Marks::Agreement => [Axis::over(xs.chain(ys)); 2],
        };
        let (right, bottom) = (LEFT + WIDTH, TOP + HEIGHT);
        let Self { x: x_name, y: y_name, .. } = self;
        writeln!(
            f,
            "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{y_name} against {x_name}\">",
            right + MARGIN,
            bottom + MARGIN
        )?;

        for (share, text) in across.ticks() {
            let x = LEFT + WIDTH * share;
            writeln!(
                f,
                "<path class=\"grid\" d=\"M{x:.1} {TOP}V{bottom}\"/><text x=\"{x:.1}\" y=\"{}\">{text}</text>",
                bottom + 18.0
            )?;
        }
        for (share, text) in up.ticks() {
            let y = bottom - HEIGHT * share;
            writeln!(
                f,
                "<path class=\"grid\" d=\"M{LEFT} {y:.1}H{right}\"/><text class=\"up\" x=\"{}\" y=\"{y:.1}\">{text}</text>",
                LEFT - 8.0
            )?;
        }
        writeln!(f, "<text x=\"{}\" y=\"{}\">{x_name}</text>", LEFT + WIDTH / 2.0, bottom + 40.0)?;
        writeln!(
            f,
            "<text transform=\"translate(14 {}) rotate(-90)\">{y_name}</text>",
            TOP + HEIGHT / 2.0
        )?;

        let places = self
            .points
            .iter()
            .map(|&(x, y)| (LEFT + WIDTH * across.share(x), bottom - HEIGHT * up.share(y)));
        match self.marks {
            Marks::Line => {
                let line = Vec::from_iter(places.clone().map(|(x, y)| format!("{x:.1},{y:.1}")));
                writeln!(f, "<polyline points=\"{}\"/>", line.join(" "))?;
            }
            Marks::Agreement => {
                writeln!(f, "<path class=\"diagonal\" d=\"M{LEFT} {bottom}L{right} {TOP}\"/>")?
            }
        }
        places
            .into_iter()
            .try_for_each(|(x, y)| write!(f, "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.5\"/>"))?;
        writeln!(f, "\n</svg>")
    }
}

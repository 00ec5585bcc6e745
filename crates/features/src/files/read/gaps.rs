//! Missing values, which readers mark as NaN.

use crate::Place;

/// Ends the message about a gap.
pub(super) const REMEDY: &str = "fill it in with a finite number, or pass --missing fill";

/// The gaps that were filled so far.
#[derive(Default)]
pub(super) struct Filled {
    count: usize,
    first: Option<Place>,
}

impl Filled {
    pub fn add(&mut self, count: usize, place: Place) {
        self.count += count;
        self.first = self.first.or((count > 0).then_some(place));
    }

    pub fn note(&self) -> Option<String> {
        self.first.map(|first| match self.count {
            1 => format!("filled 1 missing value from its neighbours, in the series at {first}"),
            count => format!(
                "filled {count} missing values from their neighbours, the first in the series at {first}"
            ),
        })
    }
}

/// Removes the all-NaN steps that pad a series to the length of the others.
pub(super) fn unpad(width: usize, values: &mut Vec<f32>) {
    let last = values.iter().rposition(|value| !value.is_nan()).unwrap_or(0);
    values.truncate((last / width + 1) * width);
}

pub(super) fn refuse(width: usize, values: &[f32]) -> Result<(), String> {
    values.iter().position(|value| value.is_nan()).map_or(Ok(()), |at| {
        let (step, feature) = (at / width + 1, at % width + 1);
        Err(format!("feature {feature} of step {step} is missing or not a number; {REMEDY}"))
    })
}

/// Draws a straight line across each gap of each channel, and holds the nearest value at either end.
/// Gives the number of values filled.
pub(super) fn fill(width: usize, values: &mut [f32]) -> Result<usize, String> {
    let count = values.iter().filter(|value| value.is_nan()).count();
    for channel in (0..width).filter(|_| count > 0) {
        let mut series = Vec::from_iter(values[channel..].iter().step_by(width).copied());
        fill_channel(&mut series)
            .ok_or_else(|| format!("channel {} has no value to fill its gaps from", channel + 1))?;
        values[channel..].iter_mut().step_by(width).zip(series).for_each(|(old, new)| *old = new);
    }
    Ok(count)
}

fn fill_channel(series: &mut [f32]) -> Option<()> {
    let mut start = 0;
    while let Some(offset) = series[start..].iter().position(|value| value.is_nan()) {
        start += offset;
        let length = series[start..].iter().take_while(|value| value.is_nan()).count();
        let before = start.checked_sub(1).map(|at| series[at]);
        let after = series.get(start + length).copied();
        let (from, to) = (before.or(after)?, after.or(before)?);

        for (step, value) in (1..).zip(&mut series[start..start + length]) {
            *value = from + (to - from) * (step as f32 / (length + 1) as f32);
        }
        start += length;
    }
    Some(())
}

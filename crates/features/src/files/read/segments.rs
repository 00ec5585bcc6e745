//! Cuts recordings into examples of `--segment` samples.

use std::ops::Range;

use super::entry::Entry;
use super::limits::{MAX_CELLS, MAX_ROWS};
use super::reading::Reading;
use crate::{Error, Origin, ReadOptions, Result, Samples, Window};

pub(super) fn check_flags(options: &ReadOptions) -> Result<()> {
    match (options.segment, options.hop) {
        (None, Some(_)) => Err(Error::invalid("--hop needs --segment, the samples in an example")),
        (Some(0), _) | (_, Some(0)) => {
            Err(Error::invalid("--segment and --hop must be at least 1"))
        }
        _ => Ok(()),
    }
}

/// Each segment has the labels of its recording.
pub(super) fn cut(entries: Vec<Entry>, reading: &mut Reading) -> Result<Vec<Entry>> {
    let is_cut = entries.iter().any(|entry| entry.origin.window.is_some());
    if reading.options.segment.is_none() || is_cut {
        return Ok(entries);
    }
    cut_with(&entries, reading, |recording, _| {
        let entry = &entries[recording];
        Ok((entry.origin.clone(), entry.labels.clone()))
    })
}

/// `describe` gives the origin and the labels of some samples of a recording.
pub(super) fn cut_with(
    recordings: &[Entry],
    reading: &mut Reading,
    describe: impl Fn(usize, &Range<usize>) -> Result<(Origin, Vec<String>)>,
) -> Result<Vec<Entry>> {
    let length = reading.options.segment.unwrap_or(1);
    let hop = reading.options.hop.unwrap_or(length);
    let series = recordings.iter().map(|entry| entry.example.samples()).collect::<Option<Vec<_>>>();
    let series =
        series.ok_or_else(|| Error::invalid("--segment cuts numeric series, and this is text"))?;
    let starts =
        |samples: &Samples| (0..(samples.steps().len() + 1).saturating_sub(length)).step_by(hop);

    let count: usize = series.iter().map(|samples| starts(samples).len()).sum();
    check_count(count, length, &series)?;
    let mut short =
        recordings.iter().zip(&series).filter(|(_, samples)| samples.steps().len() < length);
    if let Some((first, _)) = short.next() {
        reading.notes.push(format!(
            "left out {} of {} recordings, which are shorter than --segment {length}, the first at {}",
            short.count() + 1,
            recordings.len(),
            first.origin
        ));
    }

    let mut segments = Vec::with_capacity(count);
    for (recording, whole) in series.iter().enumerate() {
        let width = whole.width();
        for start in starts(whole) {
            let samples = start..start + length;
            let values = whole.values()[start * width..samples.end * width].to_vec();
            let (origin, labels) = describe(recording, &samples)?;
            let origin = Origin { window: Some(Window { recording, samples }), ..origin };
            segments.push(Entry { origin, example: Samples::new(width, values)?.into(), labels });
        }
    }
    Ok(segments)
}

fn check_count(count: usize, length: usize, series: &[&Samples]) -> Result<()> {
    let longest = series.iter().map(|samples| samples.steps().len()).max().ok_or(Error::Empty)?;
    if count == 0 {
        return Err(Error::invalid(format!(
            "an example has {length} samples, and the longest recording only {longest}; pass a smaller --segment"
        )));
    }
    if count > MAX_ROWS || count.saturating_mul(length * series[0].width()) > MAX_CELLS {
        return Err(Error::invalid(format!(
            "{count} segments of {length} samples are over the limit of {MAX_ROWS} examples or \
             {MAX_CELLS} values; pass a larger --hop"
        )));
    }
    Ok(())
}

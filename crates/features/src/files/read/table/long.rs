//! A table with one sample a row, as loggers write it: its rows are gathered into recordings.

use std::collections::HashMap;

use super::cells::{Record, Table};
use super::columns::Choice;
use super::rows::{self, Groups};
use crate::files::read::entry::Entry;
use crate::files::read::known::key;
use crate::files::read::number::value_of;
use crate::files::read::reading::{Purpose, Reading};
use crate::files::read::{label_file, names, segments};
use crate::{Error, Origin, Result, Task};

/// The rows of one recording so far.
struct Recording {
    group: Option<usize>,
    /// The limit on a table's rows fits in 32 bits.
    rows: Vec<u32>,
    values: Vec<f32>,
    /// The labels of its last row.
    labels: Vec<String>,
}

/// Where the rows of one value of the group columns stand.
struct Track {
    recording: usize,
    /// The time of its first row, and whether a row has had another since.
    start: String,
    has_moved: bool,
    /// The time of its last row, if that is a number.
    last: f64,
}

struct Gathering<'a> {
    table: &'a Table,
    choice: &'a Choice,
    /// The columns whose return to their first value starts a new recording.
    clock: Vec<usize>,
    /// A label for each row, from `--labels`.
    given: Option<Vec<String>>,
    cuts_at_labels: bool,
    recordings: Vec<Recording>,
    tracks: HashMap<String, Track>,
    groups: Groups,
    /// The rows at which the time started again, and those at which it only went back.
    restarts: Vec<usize>,
    reversals: Vec<usize>,
}

pub(super) fn entries(
    table: &Table,
    choice: &Choice,
    channels: &[usize],
    times: &[usize],
    reading: &mut Reading,
) -> Result<Vec<Entry>> {
    let is_segmented = reading.options.segment.is_some();
    let are_labels_used =
        !names::labels_unwanted(&reading.options) && reading.purpose != Purpose::Member;
    let mut gathering = Gathering {
        table,
        choice,
        clock: clock(table, times),
        given: label_file::take(table.len(), reading),
        cuts_at_labels: are_labels_used && !is_segmented && reading.task() != Task::Regress,
        recordings: Vec::new(),
        tracks: HashMap::new(),
        groups: Groups::default(),
        restarts: Vec::new(),
        reversals: Vec::new(),
    };

    let (mut numbers, missing) = (rows::numbers(table, channels, reading), reading.schema.missing);
    for (row, record) in table.records().enumerate() {
        let recording = gathering.recording_of(row, &record)?;
        for &at in channels {
            let value = numbers.sample(record.text(at), missing);
            recording.values.push(value.map_err(|problem| record.error(at, problem))?);
        }
    }
    gathering.tell(reading)?;

    let (mut entries, mut rows) = (Vec::new(), Vec::new());
    for Recording { group, rows: own, values, labels } in std::mem::take(&mut gathering.recordings)
    {
        let place = table.place(own[0] as usize);
        let example = reading
            .samples(channels.len(), values, place)
            .map_err(|problem| place.error(problem))?;
        entries.push(Entry { origin: Origin { group, ..place.into() }, example, labels });
        rows.push(own);
    }
    // Labels that are still in their file may be those of whole recordings.
    if !is_segmented || reading.label_file.is_some() {
        return Ok(entries);
    }

    segments::cut_with(&entries, reading, |recording, samples| {
        let [first, last] = [samples.start, samples.end - 1].map(|at| rows[recording][at] as usize);
        let origin = Origin { place: table.place(first), ..entries[recording].origin.clone() };
        Ok((origin, gathering.labels(last, &table.record(last))?))
    })
}

/// A time tells more than a row's number, which may count on through several recordings.
fn clock(table: &Table, times: &[usize]) -> Vec<usize> {
    let is_number = |&at: &usize| names::is_row_number(table.heading().name(at));
    let (numbers, clocks): (Vec<usize>, Vec<usize>) = times.iter().copied().partition(is_number);
    if clocks.is_empty() { numbers } else { clocks }
}

impl Gathering<'_> {
    fn labels(&self, row: usize, record: &Record) -> Result<Vec<String>> {
        match &self.given {
            Some(labels) => Ok(vec![labels[row].clone()]),
            None => rows::labels(self.table, record, self.choice),
        }
    }

    /// Adds a row to the recording that it goes on with, or to a new one.
    fn recording_of(&mut self, row: usize, record: &Record) -> Result<&mut Recording> {
        let name =
            Vec::from_iter(self.choice.groups.iter().map(|&at| key(record.text(at)))).join("\n");
        let time = Vec::from_iter(self.clock.iter().map(|&at| record.text(at))).join("\n");
        let now = self.clock.first().and_then(|&at| value_of(record.text(at))).unwrap_or(f64::NAN);
        let labels = self.labels(row, record)?;

        let new = self.recordings.len();
        let first = || Track { recording: new, start: time.clone(), has_moved: false, last: now };
        let track = self.tracks.entry(name).or_insert_with(first);
        let is_restart = track.has_moved && time == track.start;
        let is_relabelled = self.recordings.get(track.recording).is_some_and(|recording| {
            let is_same = recording.labels == labels
                || recording
                    .labels
                    .iter()
                    .map(|label| key(label))
                    .eq(labels.iter().map(|label| key(label)));
            self.cuts_at_labels && !is_same
        });

        if is_restart {
            self.restarts.push(row);
        } else if now < track.last && !is_relabelled {
            self.reversals.push(row);
        }
        (track.has_moved, track.last) = (time != track.start, now);
        if is_restart || is_relabelled || track.recording == new {
            track.recording = new;
            let group = self.groups.number(record, &self.choice.groups);
            self.recordings.push(Recording {
                group,
                rows: Vec::new(),
                values: Vec::new(),
                labels: Vec::new(),
            });
        }

        let recording = &mut self.recordings[track.recording];
        recording.rows.push(row as u32);
        recording.labels = labels;
        Ok(recording)
    }

    /// Says how the rows were cut, and fails if they can't be trained on so.
    fn tell(&self, reading: &mut Reading) -> Result<()> {
        if let Some(&row) = self.restarts.first() {
            reading.notes.push(format!(
                "began a new recording at each of the {} rows where the time starts again, the first at {}",
                self.restarts.len(),
                self.table.place(row)
            ));
        }
        if let Some(&row) = self.reversals.first() {
            reading.notes.push(format!(
                "the time goes back at {} rows, the first at {}, and the rows are read in the file's order; \
                 sort them, or tell recordings apart with --group-column",
                self.reversals.len(),
                self.table.place(row)
            ));
        }

        let has_labels = !self.choice.labels.is_empty() || self.given.is_some();
        if reading.options.segment.is_some() || !reading.is_training() || !has_labels {
            return Ok(());
        }
        let (count, rows) = (self.recordings.len(), self.table.len());
        if count == 1 && reading.expected.is_none() || 2 * count > rows {
            return Err(Error::invalid(format!(
                "its {rows} rows make {count} recordings; pass --segment N to cut examples of N rows, \
                 --group-column to tell recordings apart, or --layout wide if a row is one series"
            )));
        }
        if self.cuts_at_labels {
            reading.notes.push(
                "made an example of each run of one label (--segment N cuts examples of N rows)"
                    .into(),
            );
        }
        Ok(())
    }
}

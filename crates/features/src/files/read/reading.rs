//! The state of one reading of a file.

use super::gaps::{self, Filled};
use super::known::Known;
use super::notes::skip_note;
use crate::{Example, Format, Missing, Place, ReadOptions, Samples, Schema, Task};

/// Why a file is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Each example needs a label.
    Training,
    /// Labels are optional.
    Asking,
    /// It is one example of a folder, whose name is the label.
    Member,
}

/// What a model, or an earlier file, says of this one.
#[derive(Clone)]
pub(super) struct Expected {
    /// The values in a step, or `None` for text.
    pub channels: Option<usize>,
    pub schema: Schema,
}

/// What every format's reader needs to know, and what it has to tell.
pub(super) struct Reading<'a> {
    /// The user's flags, over those that the model remembers.
    pub options: ReadOptions,
    pub purpose: Purpose,
    pub known: Known<'a>,
    pub expected: Option<Expected>,
    /// The lines of `--labels`, until they have found their examples.
    pub label_file: Option<Vec<String>>,
    /// The task that the file itself asks for.
    pub declared: Option<Task>,
    /// The format of the file, or each one that a folder has.
    pub formats: Vec<Format>,
    /// Whether it is an array of two dimensions, whose rows may be samples or series.
    pub is_matrix: bool,
    pub schema: Schema,
    pub left_out: Vec<String>,
    pub filled: Filled,
    pub notes: Vec<String>,
}

impl<'a> Reading<'a> {
    pub fn new(
        options: &ReadOptions,
        purpose: Purpose,
        labels: &'a [String],
        expected: Option<Expected>,
    ) -> Self {
        let mut options = options.clone();
        if let Some(Expected { schema, .. }) = &expected {
            options.task = Some(schema.task);
            options.missing.get_or_insert(schema.missing);
            if options.segment.is_none() {
                (options.segment, options.hop) = (schema.segment, options.hop.or(schema.hop));
            }
        }
        let schema = Schema {
            segment: options.segment,
            hop: options.hop,
            missing: options.missing.unwrap_or_default(),
            ..Schema::default()
        };
        // The one label of a regression names what is predicted, and is no class.
        let classes = if options.task == Some(Task::Regress) { &[] } else { labels };
        Self {
            options,
            purpose,
            known: Known::new(classes),
            expected,
            label_file: None,
            declared: None,
            formats: Vec::new(),
            is_matrix: false,
            schema,
            left_out: Vec::new(),
            filled: Filled::default(),
            notes: Vec::new(),
        }
    }

    pub fn is_training(&self) -> bool {
        self.purpose == Purpose::Training
    }

    /// Whether the file itself has to supply labels.
    pub fn needs_labels(&self) -> bool {
        self.is_training() && self.options.labels.is_none()
    }

    pub fn task(&self) -> Task {
        self.options.task.or(self.declared).unwrap_or_default()
    }

    /// The values in a step of the model, if it reads numbers.
    pub fn expected_channels(&self) -> Option<usize> {
        self.expected.as_ref()?.channels
    }

    pub fn expects_text(&self) -> bool {
        self.expected.as_ref().is_some_and(|expected| expected.channels.is_none())
    }

    /// How the model's training data was read.
    pub fn remembered(&self) -> Option<&Schema> {
        self.expected.as_ref().map(|expected| &expected.schema)
    }

    /// An example of these values, in which NaN is a gap.
    pub fn samples(
        &mut self,
        width: usize,
        mut values: Vec<f32>,
        place: Place,
    ) -> Result<Example, String> {
        if self.schema.missing == Missing::Fill {
            self.filled.add(gaps::fill(width, &mut values)?, place);
        } else {
            gaps::refuse(width, &values)?;
        }
        Samples::new(width, values).map(Example::Samples).map_err(|error| error.to_string())
    }

    /// Records that a file of this format is read.
    pub fn found(&mut self, format: Format) {
        if !self.formats.contains(&format) {
            self.formats.push(format);
        }
    }

    /// Records that the given lines were passed over.
    pub fn skipped(&mut self, what: &str, lines: &[usize]) {
        self.notes.extend(skip_note(what, lines.len(), lines.first().copied()));
    }
}

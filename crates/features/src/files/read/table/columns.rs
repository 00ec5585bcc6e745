//! Gives each column of a table its role: by flag, then as the model remembers, then by name, then by
//! what it holds.

use super::cells::Table;
use super::layout::Evidence;
use super::profile::{Profile, profiles};
use super::roles::Free;
use crate::files::read::channels::{Heading, input_named_twice};
use crate::files::read::names;
use crate::files::read::reading::{Purpose, Reading};
use crate::{Column, Error, Result, Schema, TableLayout, Task};

/// A time with no telling name stands among the first few columns.
const FIRST_COLUMNS: usize = 3;

pub(super) struct Choice {
    pub input: Input,
    /// Several columns say 0 or 1 for a label each.
    pub labels: Vec<usize>,
    /// Whether a list of labels marks them by their places, as `[0, 1, 1]` does, and doesn't number them.
    pub has_marks: bool,
    /// Together they tell recordings apart, and the first has the groups that a split keeps whole.
    pub groups: Vec<usize>,
}

pub(super) enum Input {
    /// A cell is a text.
    Text(usize),
    /// A cell is a series. Several are the channels of one.
    Lists(Vec<usize>),
    /// A row is a series. These are the columns of its steps, for each channel.
    Wide(Vec<Vec<usize>>),
    /// A row is a sample.
    Long { channels: Vec<usize>, times: Vec<usize> },
}

struct Chooser<'a, 'r> {
    heading: Heading<'a>,
    profiles: &'a [Profile],
    free: Free<'a>,
    /// Those of `--channels` or `--text-column`.
    inputs: Option<Vec<usize>>,
    labels: Vec<usize>,
    groups: Vec<usize>,
    reading: &'a mut Reading<'r>,
}

pub(super) fn choose(table: &Table, reading: &mut Reading) -> Result<Choice> {
    let (heading, profiles) = (table.heading(), &profiles(table, &reading.known));
    let options = &reading.options;
    let flagged = |flag, choices: Option<&str>| {
        choices.map(|list| heading.resolve_list(flag, list)).transpose()
    };

    // Where one cell holds all channels, `--channels` picks from those.
    let in_one_cell = matches!(Vec::from_iter(profiles.iter().filter(|p| p.lists))[..], [_]);
    let channels = flagged("--channels", options.channels.as_deref().filter(|_| !in_one_cell))?;
    if channels.is_some() && options.text_column.is_some() {
        return Err(input_named_twice());
    }
    let inputs = channels.or(flagged("--text-column", options.text_column.as_deref())?);
    let labels = flagged(
        "--label-column",
        options.label_column.as_deref().filter(|_| !names::labels_unwanted(options)),
    )?;
    let groups = flagged("--group-column", options.group_column.as_deref())?.unwrap_or_default();
    let labels = labels.unwrap_or_default();
    if let Some(&at) = inputs.iter().flatten().find(|at| labels.contains(at) || groups.contains(at))
    {
        let title = heading.title(at);
        return Err(Error::invalid(format!(
            "the input and another flag name the same column, {title}"
        )));
    }

    let mut free = Free { heading, columns: profiles.iter().collect() };
    [inputs.as_deref().unwrap_or_default(), &labels, &groups]
        .into_iter()
        .for_each(|taken| free.take(taken));
    let mut chooser = Chooser { heading, profiles, free, inputs, labels, groups, reading };
    chooser.find_named_labels(table.label)?;
    let input = if chooser.holds_numbers()? { chooser.numbers() } else { chooser.cells() }?;
    Ok(chooser.finish(input))
}

impl<'a> Chooser<'a, '_> {
    fn recall(&self, columns: fn(&Schema) -> &[Column]) -> Option<Vec<usize>> {
        let schema = self.reading.remembered()?;
        let found = self.heading.recall(columns(schema), schema)?;
        found.iter().all(|at| self.free.columns.iter().any(|p| p.at == *at)).then_some(found)
    }

    fn set_labels(&mut self, columns: impl IntoIterator<Item = usize>) {
        self.labels = columns.into_iter().collect();
        self.free.take(&self.labels);
    }

    /// A label that isn't wanted is still found by its name, so that it is no input.
    fn find_named_labels(&mut self, marked: Option<usize>) -> Result<()> {
        if !self.labels.is_empty() {
            return Ok(());
        }
        let marked = marked.filter(|at| self.free.columns.iter().any(|p| p.at == *at));
        let recalled = self.recall(|schema| &schema.labels);
        let found = match self.free.named_label(self.reading.task()) {
            _ if recalled.is_some() => recalled,
            Err(_) if names::labels_unwanted(&self.reading.options) => None,
            named => named?.or(marked).map(|at| vec![at]),
        };
        let flags = || {
            self.free
                .those(|p| p.binary && p.family.is_none() && !p.is_time() && !p.name.is_empty())
        };
        let flags =
            (self.reading.task() == Task::MultiLabel).then(flags).filter(|flags| flags.len() > 1);
        self.set_labels(found.or(flags.map(|flags| places(&flags))).unwrap_or_default());
        Ok(())
    }

    fn may_guess_label(&self) -> bool {
        let options = &self.reading.options;
        let is_given = names::labels_unwanted(options) || options.labels.is_some();
        self.labels.is_empty() && !is_given && self.reading.purpose != Purpose::Member
    }

    /// Whether each cell of the input is one number, and not a text or a list.
    fn holds_numbers(&self) -> Result<bool> {
        let (reading, options) = (&self.reading, &self.reading.options);
        if options.layout == Some(TableLayout::Text) || reading.expects_text() {
            return Ok(false);
        }
        let is_asked = options.layout.is_some()
            || options.segment.is_some()
            || reading.expected_channels().is_some();
        let may_be_one_column = is_asked || reading.purpose != Purpose::Asking;

        Ok(match self.inputs.clone().or(self.free.named_input()?.map(|at| vec![at])).as_deref() {
            Some(inputs) if inputs.iter().any(|&at| self.profiles[at].lists) => false,
            Some(&[at]) if options.channels.is_none() => {
                self.profiles[at].numeric && may_be_one_column
            }
            Some(_) => true,
            None if self.free.columns.iter().any(|p| p.lists) => false,
            None if is_asked || reading.purpose == Purpose::Member && self.heading.width == 1 => {
                self.free.columns.iter().any(|p| p.numeric)
            }
            None => self.free.are_numbers(reading),
        })
    }

    fn cells(&mut self) -> Result<Input> {
        let named = self.inputs.clone().or(self.free.named_input()?.map(|at| vec![at]));
        let lists = self.free.those(|p| p.lists && !names::is_index(&p.name));
        let are_channels = lists.len() > 1
            && (lists.iter().all(|p| names::is_channel(&p.name))
                || self.recall(|schema| &schema.channels).is_some());
        let is_named = named.is_some();
        let mut is_guess = !is_named;
        let inputs = match named {
            Some(inputs) => inputs,
            None if are_channels => places(&lists),
            None => vec![self.free.guess_input()?],
        };
        self.free.take(&inputs);
        if self.may_guess_label() {
            self.set_labels(self.free.label_of_cells(self.reading)?);
            is_guess |= !self.labels.is_empty();
        }
        if self.groups.is_empty() {
            self.groups = places(&self.free.those(Profile::is_group));
        }

        // A table that has lost its texts still has its ids or dates, and those would pass for texts.
        let is_wordless = |&at: &usize| self.profiles[at].numeric || self.profiles[at].dates;
        if !is_named && inputs.iter().all(is_wordless) {
            self.reading.notes.push(format!(
                "no column holds words, so the texts are those of column {} (--text-column chooses)",
                self.heading.titles(inputs.iter().copied())
            ));
        } else if is_guess && !self.free.columns.is_empty() {
            self.reading.notes.push(format!(
                "took the input from column {}, and {} (--text-column and --label-column choose)",
                self.heading.titles(inputs.iter().copied()),
                self.describe_labels()
            ));
        }
        let is_text =
            self.reading.options.layout == Some(TableLayout::Text) || self.reading.expects_text();
        match inputs[..] {
            [at] if is_text || !self.profiles[at].lists => Ok(Input::Text(at)),
            [at] => Ok(Input::Lists(vec![at])),
            _ if is_text => {
                Err(Error::invalid("a text is in one column; name it with --text-column"))
            }
            _ => Ok(Input::Lists(self.channels(inputs)?)),
        }
    }

    fn numbers(&mut self) -> Result<Input> {
        let times = self.times();
        let has_time = times.iter().any(|&at| {
            !names::is_row_number(&self.profiles[at].name) || self.heading.names.is_empty()
        });
        self.free.take(&times);
        if self.groups.is_empty() {
            self.groups = self.recall(|schema| &schema.groups).unwrap_or_default();
            self.free.take(&self.groups);
        }

        let options = &self.reading.options;
        let is_asked = options.layout == Some(TableLayout::Long)
            || options.segment.is_some()
            || self.inputs.is_some();
        let may_be_long = is_asked || has_time || !self.heading.names.is_empty();
        let are_all_channels = self.reading.expected_channels() == Some(self.measured().len())
            && self.inputs.is_none();
        if self.may_guess_label() {
            let found = self.free.label_of_numbers(may_be_long, self.reading)?;
            self.set_labels(found.filter(|&at| !(are_all_channels && self.profiles[at].numeric)));
        }
        if self.groups.is_empty() {
            self.find_groups(&times);
        }

        let measured = self.measured();
        if measured.is_empty() {
            let columns = self.heading.titles(0..self.heading.width);
            return Err(Error::invalid(format!(
                "none of the columns ({columns}) holds samples; name them with --channels"
            )));
        }
        let label = self.labels.first().map(|&at| &self.profiles[at]);
        let layout = Evidence { measured: &measured, label, has_time }.layout(self.reading)?;
        self.reading.schema.layout = Some(layout);
        if layout == TableLayout::Long {
            self.long(&measured, times)
        } else {
            Ok(self.wide(measured))
        }
    }

    /// The columns that date or number the rows.
    fn times(&self) -> Vec<usize> {
        let mut times = self.free.those(Profile::is_time);
        let numbers = self.free.those(|p| p.numeric && !p.is_time());
        if times.iter().all(|p| !p.dates && names::is_row_number(&p.name)) && numbers.len() > 1 {
            let is_early = |p: &&&Profile| {
                p.at < FIRST_COLUMNS && (p.name.is_empty() || p.at == 0 || !p.fractional)
            };
            let is_clock =
                |p: &&&Profile| p.rises && p.family.is_none() && !names::is_channel(&p.name);
            // In a table of series that grow from row to row, every column rises.
            let is_alone = numbers.iter().filter(|p| p.rises).count() <= numbers.len() / 2;
            times.extend(numbers.iter().filter(is_early).find(is_clock).filter(|_| is_alone));
        }
        places(&times)
    }

    fn find_groups(&mut self, times: &[usize]) {
        let is_before_time =
            |p: &Profile| p.name.is_empty() && times.first().is_some_and(|&time| p.at < time);
        let mut groups =
            self.free.those(|p| p.is_group() || is_before_time(p) && p.stays && p.is_categorical());
        groups.sort_by_key(|p| (p.distinct < 2, p.distinct));
        self.groups = places(&groups);
        self.free.take(&self.groups);
    }

    fn measured(&self) -> Vec<&'a Profile> {
        match &self.inputs {
            Some(inputs) => inputs.iter().map(|&at| &self.profiles[at]).collect(),
            None => self.free.those(|p| p.numeric && !p.is_id()),
        }
    }

    /// In the model's order.
    fn channels(&mut self, found: Vec<usize>) -> Result<Vec<usize>> {
        let Reading { expected, notes, .. } = &mut *self.reading;
        let schema = expected.as_ref().map(|expected| &expected.schema);
        let channels = self.heading.channels(self.inputs.clone(), found, schema, notes)?;
        if let Some(count) =
            self.reading.expected_channels().filter(|&count| count != channels.len())
        {
            return Err(Error::invalid(format!(
                "expected {count} channels, and found {} in the columns {}; list them with --channels",
                channels.len(),
                self.heading.titles(channels)
            )));
        }
        self.reading.schema.channels = self.heading.columns(&channels);
        self.free.take(&channels);
        Ok(channels)
    }

    fn long(&mut self, measured: &[&Profile], times: Vec<usize>) -> Result<Input> {
        let is_open = self.inputs.is_none() && self.reading.expected.is_none();
        let channels = self.channels(places(measured))?;

        let is_mixed = |p: &Profile| !p.numeric && p.is_categorical() && !p.stays && p.distinct > 1;
        if let Some(mixed) =
            self.free.those(is_mixed).first().filter(|_| is_open && self.groups.is_empty())
        {
            return Err(Error::invalid(format!(
                "column {} keeps changing, so the rows may come from several sensors; pass it as \
                 --group-column if so, or else list the channels with --channels",
                self.heading.title(mixed.at)
            )));
        }
        let may_be_id = |p: &&&Profile| {
            p.is_categorical() && p.stays && p.distinct > 1 && !names::is_channel(&p.name)
        };
        for column in measured.iter().filter(may_be_id).filter(|_| is_open).take(FIRST_COLUMNS) {
            self.reading.notes.push(format!(
                "column {} is read as a channel, but stays at whole numbers as an id does; if it is \
                 one, pass it as --group-column, or list the others with --channels",
                self.heading.title(column.at)
            ));
        }

        if self.reading.purpose != Purpose::Member {
            let recordings = match self.groups.is_empty() {
                true => String::new(),
                false => format!(
                    ", recordings by column {}",
                    self.heading.titles(self.groups.iter().copied())
                ),
            };
            self.reading.notes.push(format!(
                "read each row as one sample, with channels from column {}{recordings} and {} \
                 (--channels, --group-column and --label-column choose)",
                self.heading.titles(channels.iter().copied()),
                self.describe_labels()
            ));
        }
        Ok(Input::Long { channels, times })
    }

    fn wide(&mut self, mut measured: Vec<&Profile>) -> Input {
        // Beside numbered steps, any other column describes the row.
        if self.inputs.is_none() && measured.iter().any(|p| p.family.is_some()) {
            measured.retain(|p| p.family.is_some());
        }
        let mut families: Vec<Vec<&Profile>> = Vec::new();
        for &column in &measured {
            match families.iter_mut().find(|family| family[0].family == column.family) {
                Some(family) => family.push(column),
                None => families.push(vec![column]),
            }
        }

        let are_channels = families.len() > 1
            && families.iter().all(|family| family.len() == families[0].len())
            && self.reading.expected_channels().is_none_or(|count| count == families.len());
        let channels = if are_channels { self.ordered(families) } else { vec![places(&measured)] };
        self.free.take(&channels.concat());
        self.reading.notes.push(format!(
            "read each row as one series of {} steps, with {} (--layout and --label-column choose)",
            channels[0].len(),
            self.describe_labels()
        ));
        Input::Wide(channels)
    }

    /// Families of steps as channels that are named by their stems, in the model's order if it has them.
    fn ordered(&mut self, families: Vec<Vec<&Profile>>) -> Vec<Vec<usize>> {
        let names = Vec::from_iter(
            families.iter().map(|family| family[0].family.clone().unwrap_or_default()),
        );
        let heading = Heading { names: &names, width: names.len() };
        let recalled =
            self.reading.remembered().and_then(|schema| heading.recall(&schema.channels, schema));
        let order = recalled.unwrap_or_else(|| (0..names.len()).collect());
        self.reading.schema.channels = heading.columns(&order);
        order.into_iter().map(|at| places(&families[at])).collect()
    }

    fn describe_labels(&self) -> String {
        match self.labels[..] {
            [] => "no labels".into(),
            _ => format!("labels from column {}", self.heading.titles(self.labels.iter().copied())),
        }
    }

    /// Records the choice, and what it leaves out.
    fn finish(self, input: Input) -> Choice {
        let Self { heading, labels, groups, reading, profiles, .. } = self;
        let used = match &input {
            Input::Text(at) => vec![*at],
            Input::Lists(columns) | Input::Long { channels: columns, .. } => columns.clone(),
            Input::Wide(channels) => channels.concat(),
        };
        let mut is_used = vec![false; heading.width];
        used.iter().chain(&labels).for_each(|&at| is_used[at] = true);
        let left_out = Vec::from_iter(profiles.iter().filter(|p| !is_used[p.at] && !p.empty));

        let name = |p: &&Profile| {
            if p.name.is_empty() { format!("column {}", p.at + 1) } else { p.name.clone() }
        };
        reading.left_out = left_out.iter().map(name).collect();
        let is_numeric = matches!(input, Input::Wide(_) | Input::Long { .. });
        let notable =
            Vec::from_iter(left_out.iter().filter(|p| is_numeric || p.sparse).map(|p| p.at));
        if !notable.is_empty() {
            reading
                .notes
                .push(format!("left out of the input: column {}", heading.titles(notable)));
        }

        if labels.len() > 1 {
            reading.declared = Some(Task::MultiLabel);
        }
        let schema = &mut reading.schema;
        (schema.labels, schema.groups) = (heading.columns(&labels), heading.columns(&groups));
        // Texts tell where they are, so only numbers are found again by their places.
        schema.columns = if is_numeric { heading.width } else { 0 };
        let has_marks = labels.first().is_some_and(|&at| profiles[at].marks);
        Choice { input, labels, has_marks, groups }
    }
}

fn places(columns: &[&Profile]) -> Vec<usize> {
    columns.iter().map(|p| p.at).collect()
}

//! Whether a row of numbers is one sample of a recording, or a whole series.
//!
//! Either reading trains a model that looks fine, so this asks unless names and contents agree.

use super::profile::Profile;
use crate::files::read::names;
use crate::files::read::reading::{Purpose, Reading};
use crate::{Error, Result, TableLayout, Task};

/// A table with no telling names and more columns than this is seldom a logger's.
const FEW_COLUMNS: usize = 8;
/// The correlation of a column with itself a row later, above which the rows are a signal.
const SMOOTH: f64 = 0.5;
/// Fewer pairs of rows than this correlate by chance.
const MIN_PAIRS: usize = 16;

/// The columns that the choice rests on.
pub(super) struct Evidence<'a> {
    pub measured: &'a [&'a Profile],
    pub label: Option<&'a Profile>,
    pub has_time: bool,
}

/// What the names of the measured columns suggest.
#[derive(Clone, Copy, PartialEq)]
enum Naming {
    /// `t0`, `t1` and so on, or no names at all.
    Steps,
    /// `x`, `y` and `z`, `ch1`, `temperature`.
    Channels,
    Other,
}

impl Evidence<'_> {
    pub fn layout(&self, reading: &Reading) -> Result<TableLayout> {
        let settled = reading.options.layout.or_else(|| self.in_folder(reading));
        let settled = settled.or_else(|| self.by_model(reading)).or_else(|| self.by_flags(reading));
        settled.or_else(|| self.by_contents(reading)).ok_or_else(|| {
            let count = self.measured.len();
            Error::invalid(format!(
                "this table reads two ways. If a row is one sample of {count} channels, pass --layout long, \
                 or --segment N to cut examples of N rows. If a row is one series of {count} steps, pass --layout wide"
            ))
        })
    }

    fn by_model(&self, reading: &Reading) -> Option<TableLayout> {
        let (channels, schema) = (reading.expected_channels()?, reading.remembered()?);
        let families = Vec::from_iter(self.measured.iter().filter_map(|p| p.family.as_deref()));
        let is_named = schema.channel_names().is_some_and(|names| {
            names.iter().all(|name| self.measured.iter().any(|p| names::same(&p.name, name)))
        });
        match schema.layout {
            _ if is_named => Some(TableLayout::Long),
            Some(TableLayout::Wide)
                if !families.is_empty() || channels == 1 && self.measured.len() > 1 =>
            {
                Some(TableLayout::Wide)
            }
            Some(TableLayout::Long) if families.is_empty() => Some(TableLayout::Long),
            _ if channels > 1 || self.measured.len() == 1 => Some(TableLayout::Long),
            _ if self.naming() == Naming::Steps => Some(TableLayout::Wide),
            _ => (schema.layout.is_none() && !self.has_time).then_some(TableLayout::Wide),
        }
    }

    fn by_flags(&self, reading: &Reading) -> Option<TableLayout> {
        let options = &reading.options;
        let has_families = self.measured.iter().any(|p| p.family.is_some());
        let is_surely_wide = has_families
            && self.naming() == Naming::Steps
            && !self.has_time
            && !self.stays(reading);
        let speaks_of_samples = options.channels.is_some()
            || options.text_column.is_some()
            || options.group_column.is_some()
            || options.segment.is_some();
        (speaks_of_samples && !is_surely_wide).then_some(TableLayout::Long)
    }

    /// A file of a folder is one recording, which may be written along one row.
    fn in_folder(&self, reading: &Reading) -> Option<TableLayout> {
        let is_one_row =
            self.measured.iter().all(|p| p.values.len() == 1) && self.naming() == Naming::Steps;
        let layout = if is_one_row { TableLayout::Wide } else { TableLayout::Long };
        (reading.purpose == Purpose::Member).then_some(layout)
    }

    /// `None` if they disagree.
    fn by_contents(&self, reading: &Reading) -> Option<TableLayout> {
        use TableLayout::{Long, Wide};
        let (stays, is_smooth) = (self.stays(reading), self.is_smooth(reading));
        let is_narrow = self.measured.len() <= FEW_COLUMNS;
        let is_unnamed = self.measured.iter().all(|p| p.name.is_empty());
        let is_class = self.label.is_some() && reading.task() != Task::Regress;
        let recurs = is_class && self.label.is_some_and(|label| label.recurs);

        match self.naming() {
            _ if self.measured.len() == 1 => stays.then_some(Long),
            Naming::Channels => stays.then_some(Long),
            Naming::Other if self.has_time => stays.then_some(Long),
            _ if !stays => Some(Wide),
            Naming::Other if is_smooth => Some(Long),
            Naming::Other => (!is_class).then_some(Wide),
            Naming::Steps if self.has_time && is_smooth && (is_class || is_narrow) => Some(Long),
            Naming::Steps if self.has_time && is_unnamed && is_narrow && is_class => Some(Long),
            Naming::Steps if is_smooth && (is_narrow || recurs || self.has_time) => None,
            Naming::Steps if is_narrow && recurs => None,
            Naming::Steps => Some(Wide),
        }
    }

    fn naming(&self) -> Naming {
        let most = |test: &dyn Fn(&Profile) -> bool| {
            2 * self.measured.iter().filter(|p| test(p)).count() > self.measured.len()
        };
        let mut families = Vec::from_iter(self.measured.iter().filter_map(|p| p.family.as_deref()));
        families.sort_unstable();
        families.dedup();

        // One family may number channels, as `ch1` does, but several are the steps of a channel each.
        let numbers_channels = matches!(families[..], [stem] if names::numbers_channels(stem));
        if most(&|p| p.name.is_empty() || p.family.is_some()) {
            if numbers_channels { Naming::Channels } else { Naming::Steps }
        } else if most(&|p| names::is_channel(&p.name)) {
            Naming::Channels
        } else {
            Naming::Other
        }
    }

    /// Whether the label lasts long enough for its rows to be a recording. A number may always change.
    fn stays(&self, reading: &Reading) -> bool {
        reading.task() == Task::Regress || self.label.is_none_or(|label| label.stays)
    }

    /// Whether each row follows from the one above, beyond sharing its class.
    fn is_smooth(&self, reading: &Reading) -> bool {
        let classes =
            self.label.filter(|_| reading.task() != Task::Regress).map(|label| &label.classes[..]);
        let correlations = Vec::from_iter(
            self.measured.iter().filter_map(|p| autocorrelation(&p.values, classes)),
        );
        correlations.iter().sum::<f64>() > SMOOTH * correlations.len() as f64
    }
}

/// Of neighbouring values of one class, about that class's mean. `None` if they tell nothing.
fn autocorrelation(values: &[f64], classes: Option<&[usize]>) -> Option<f64> {
    let class = |row: usize| classes.map_or(0, |classes| classes[row]);
    let mut sums = vec![(0.0, 0.0); values.len()];
    for (row, value) in values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
        sums[class(row)] = (sums[class(row)].0 + value, sums[class(row)].1 + 1.0);
    }
    let centred = |row: usize| values[row] - sums[class(row)].0 / sums[class(row)].1;

    let rows = (1..values.len()).filter(|&row| class(row) == class(row - 1));
    let pairs = Vec::from_iter(
        rows.map(|row| (centred(row - 1), centred(row))).filter(|(a, b)| (a * b).is_finite()),
    );
    let product: f64 = pairs.iter().map(|(a, b)| a * b).sum();
    let variance: f64 = pairs.iter().map(|(a, b)| (a * a + b * b) / 2.0).sum();
    (pairs.len() >= MIN_PAIRS && variance > 1e-20).then(|| product / variance)
}

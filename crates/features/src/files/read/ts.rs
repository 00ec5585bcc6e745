//! The UCR and UEA archives' `.ts`: `@` settings, then one case a line, with `:` between its
//! channels and before its label.

use std::borrow::Cow;

use super::entry::Entry;
use super::reading::Reading;
use super::{gaps, lines};
use crate::files::excerpt::excerpt;
use crate::{Error, Place, Result, Task};

#[derive(Default)]
struct Settings<'a> {
    labelled: bool,
    /// The declared classes, if any are.
    classes: Vec<&'a str>,
    /// A regression target stands where the label would.
    target: bool,
    timestamps: bool,
    channels: Option<usize>,
    equal_length: bool,
    length: Option<usize>,
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<Vec<Entry>> {
    let lines =
        lines::filled(text, reading).into_iter().map(|(number, line)| (number, line.trim()));
    let mut lines = lines.filter(|(_, line)| !line.starts_with(['#', '%']));
    let settings = Settings::read(&mut lines)?;
    if settings.target {
        reading.declared = Some(Task::Regress);
    }
    let entry = |(number, line)| {
        let place = Place::Line(number);
        settings.case(line, place, reading).map_err(|problem| place.error(problem))
    };
    lines.map(entry).collect()
}

impl<'a> Settings<'a> {
    fn read(lines: &mut impl Iterator<Item = (usize, &'a str)>) -> Result<Self> {
        let mut settings = Self::default();
        for (number, line) in lines {
            let mut words = line.split_whitespace();
            let tag = words.next().unwrap_or_default().to_lowercase();
            let value = words.next().unwrap_or_default();
            let wrong =
                |what| Error::at(number, format!("expected {what}, found {}", excerpt(line)));
            let flag = || value.to_lowercase().parse().map_err(|_| wrong("true or false"));
            let count = || value.parse().map(Some).map_err(|_| wrong("a whole number"));
            match &*tag {
                "@data" => return Ok(settings),
                "@classlabel" => (settings.labelled, settings.classes) = (flag()?, words.collect()),
                "@targetlabel" => settings.target = flag()?,
                "@timestamps" => settings.timestamps = flag()?,
                "@equallength" => settings.equal_length = flag()?,
                "@dimensions" | "@dimension" => settings.channels = count()?,
                "@serieslength" => settings.length = value.parse().ok(),
                _ if tag.starts_with('@') => {}
                _ => return Err(wrong("an @ setting or @data, as in a UCR/UEA .ts file")),
            }
        }
        Err(Error::invalid("there is no @data line, as a UCR/UEA .ts file has"))
    }

    fn case(&self, line: &str, place: Place, reading: &mut Reading) -> Result<Entry, String> {
        let (series, label) = match self.labelled || self.target {
            true => line.rsplit_once(':').ok_or("expected `:` and a label after the values")?,
            false => (line, ""),
        };
        let label = label.trim();
        let declared = self.classes.iter().any(|class| class.eq_ignore_ascii_case(label));
        if !declared && !self.classes.is_empty() && !label.is_empty() {
            return Err(format!("the label {} isn't among those of @classLabel", excerpt(label)));
        }
        let series =
            if self.timestamps { without_timestamps(series).into() } else { Cow::from(series) };
        let channels: Vec<_> = series.split(':').map(channel).collect::<Result<_, _>>()?;
        let (width, length) = (channels.len(), channels[0].len());
        if let Some(declared) = self.channels.filter(|&declared| declared != width) {
            return Err(format!("found {width} channels, and @dimensions says {declared}"));
        }
        if let Some(odd) = channels.iter().position(|channel| channel.len() != length) {
            let found = channels[odd].len();
            return Err(format!(
                "channel {} has {found} values, and channel 1 has {length}",
                odd + 1
            ));
        }
        if let Some(declared) =
            self.length.filter(|&declared| self.equal_length && declared != length)
        {
            return Err(format!("found {length} steps, and @seriesLength says {declared}"));
        }
        let values = (0..length).flat_map(|step| channels.iter().map(move |channel| channel[step]));
        let mut values = values.collect();
        gaps::unpad(width, &mut values);
        Ok(Entry::new(place, reading.samples(width, values, place)?, label))
    }
}

fn channel(values: &str) -> Result<Vec<f32>, String> {
    let value = |field: &str| match field.trim() {
        "?" => Ok(f32::NAN),
        field => field
            .replace('−', "-")
            .parse()
            .map_err(|_| format!("{} is not a number", excerpt(field))),
    };
    values.split(',').map(value).collect()
}

/// Turns `(12:00,1.5),(12:01,2):(…` into `1.5,2:…`. Steps are taken to be evenly spaced.
fn without_timestamps(series: &str) -> String {
    let pairs = series.split('(').map(|pair| {
        let (inside, after) = pair.split_once(')').unwrap_or((pair, ""));
        [inside.rsplit(',').next().unwrap_or_default(), after]
    });
    pairs.flatten().collect()
}

//! What was read, as it is said before training.

use std::collections::{BTreeMap, HashSet};

use hssm_features::grades::figure;
use hssm_features::{Dataset, Encoder, Example, Task as Goal};
use serde::Serialize;

use crate::score::label_sets;
use crate::targets::{RARE, Targets};
use crate::{ClassWeights, Options, Progress, Recipe, Result};

/// The most names in a line.
const SHOWN: usize = 24;
/// The text with the most tokens is among so many with the most characters.
const LONGEST: usize = 32;

#[derive(Serialize)]
pub(super) struct Summary {
    pub examples: usize,
    /// Those of the longest example. A text has words here until its tokens are counted.
    steps: usize,
    #[serde(skip)]
    fewest_steps: usize,
    #[serde(skip)]
    unit: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    channels: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    channel_names: Option<Vec<String>>,
    /// The examples of each class or label.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub classes: BTreeMap<String, usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
    #[serde(skip_serializing_if = "Option::is_none")]
    groups: Option<usize>,
    left_out: Vec<String>,
    #[serde(skip)]
    goal: Goal,
}

/// The values of a regression.
#[derive(Serialize)]
pub(super) struct Target {
    name: String,
    least: f64,
    most: f64,
    pub mean: f64,
}

impl Summary {
    pub fn new(data: &Dataset, targets: &Targets, renamings: &[(String, String)]) -> Self {
        let words =
            |example: &Example| example.text().map_or(0, |text| text.split_whitespace().count());
        let lengths = || {
            data.examples.iter().map(|example| {
                example.samples().map_or_else(|| words(example), |s| s.steps().len())
            })
        };
        let channels =
            data.examples.first().and_then(Example::samples).map(|samples| samples.width());

        let mut classes = BTreeMap::new();
        label_sets(data, renamings)
            .into_iter()
            .flatten()
            .for_each(|label| *classes.entry(label).or_default() += 1);
        let target = data.values.as_ref().zip(targets.scale()).map(|(values, scale)| Target {
            name: targets.names[0].clone(),
            least: values.iter().copied().fold(f64::INFINITY, f64::min),
            most: values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            mean: scale.centre,
        });
        let groups =
            HashSet::<usize>::from_iter(data.origins.iter().filter_map(|origin| origin.group))
                .len();
        Self {
            examples: data.examples.len(),
            steps: lengths().max().unwrap_or(0),
            fewest_steps: lengths().min().unwrap_or(0),
            unit: if channels.is_some() { "steps" } else { "words" },
            channels,
            channel_names: data
                .schema
                .channel_names()
                .map(|names| names.into_iter().map(Into::into).collect()),
            classes,
            target,
            groups: (groups > 1).then_some(groups),
            left_out: data.left_out.clone(),
            goal: targets.goal(),
        }
    }

    /// The steps of a text are known once there is a tokenizer.
    pub fn count_tokens(&mut self, data: &Dataset, encoder: &Encoder) -> Result<()> {
        let mut texts =
            Vec::from_iter(data.examples.iter().filter(|example| example.text().is_some()));
        texts.sort_by_key(|example| example.text().map(str::len));
        let tokens = |texts: &[&Example]| -> Result<Vec<usize>> {
            texts.iter().map(|text| Ok(encoder.encode_steps(text)?.len())).collect()
        };
        let ends =
            [&texts[..texts.len().min(LONGEST)], &texts[texts.len().saturating_sub(LONGEST)..]]
                .concat();
        let counts = tokens(&ends)?;
        if let Some((&fewest, &most)) = counts.iter().min().zip(counts.iter().max()) {
            (self.fewest_steps, self.steps, self.unit) = (fewest, most, "tokens");
        }
        Ok(())
    }

    /// A heading and a text for each thing that was read.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let Self { examples, steps, fewest_steps, unit, .. } = self;
        let lengths = if fewest_steps == steps {
            steps.to_string()
        } else {
            format!("{fewest_steps} to {steps}")
        };
        let groups = self.groups.map_or(String::new(), |count| format!(", in {count} groups"));
        let channels = self.channels.map(|count| match &self.channel_names {
            Some(names) => format!("{count}: {}", some(names.iter().cloned())),
            None => format!("{count}, with no names"),
        });
        let classes = some(self.classes.iter().map(|(name, count)| format!("{name} ({count})")));
        let target = match &self.target {
            Some(Target { name, least, most, mean }) => (
                "target",
                format!(
                    "{name}, from {} to {}, with the mean {}",
                    figure(*least),
                    figure(*most),
                    figure(*mean)
                ),
            ),
            None if self.goal == Goal::MultiLabel => {
                ("labels", format!("{}, any number at once: {classes}", self.classes.len()))
            }
            None => ("classes", format!("{}: {classes}", self.classes.len())),
        };

        let mut lines = vec![("read", format!("{examples} examples of {lengths} {unit}{groups}"))];
        lines.extend(channels.map(|channels| ("channels", channels)));
        lines.push(target);
        lines.extend(
            (!self.left_out.is_empty()).then(|| ("left out", some(self.left_out.iter().cloned()))),
        );
        lines
    }

    pub fn tell(&self, options: &Options, progress: &Progress) {
        self.lines()
            .iter()
            .for_each(|(heading, text)| progress.note(format_args!("{heading:12}{text}")));

        let Some((largest, &most)) = self.classes.iter().max_by_key(|class| class.1) else {
            return;
        };
        let rare = self.classes.iter().filter(|(_, count)| **count * RARE < most);
        let rare = some(rare.map(|(name, count)| format!("{name:?} has {count}")));
        let remedy = match options.class_weights {
            _ if options.recipe == Recipe::Paper => "any other --recipe weighs it up",
            ClassWeights::None => "drop --class-weights none to weigh it up",
            ClassWeights::Rare => {
                "training weighs it up, and --class-weights balanced does so further"
            }
            ClassWeights::Balanced => {
                "training weighs it up, and more examples of it would help most"
            }
        };
        if !rare.is_empty() {
            progress.note(format_args!(
                "warning: a class is rare: of {} examples, {rare}, and the majority {largest:?} has {:.1}%. \
                 Judge by its recall, not by accuracy; {remedy}",
                self.examples,
                100.0 * most as f64 / self.examples as f64
            ));
        }
    }
}

/// The first of some names, with commas between them.
pub(super) fn some(mut names: impl Iterator<Item = String>) -> String {
    let shown = Vec::from_iter(names.by_ref().take(SHOWN)).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown}, and {more} more"),
    }
}

//! Fixes the client's lookup from the training data, and runs the examples through it.

mod checkpoint;
mod frequent;
mod tensors;
mod vocabulary;

use std::collections::HashMap;

use hssm_features::lookup::{Layout, Lexicon, Lookup, Ngrams, Pooling, Scaler, Terms};
use hssm_features::{Example, Samples};
use rayon::prelude::*;

use self::frequent::{Tally, most_frequent};
pub(crate) use self::vocabulary::Vocabulary;
use crate::error::refuse;
use crate::{Error, Options, Progress, Recipe, Result};

const CHUNKS: usize = 4;
const MAX_DEFAULT_WINDOW: usize = 16;

/// The training data as the client will see it.
pub(crate) struct Inputs {
    pub lookup: Lookup,
    pub examples: Vec<Terms>,
    pub pretrained: Option<Pretrained>,
}

/// Frozen vectors for some rows of the table.
pub(crate) struct Pretrained {
    pub dimension: usize,
    values: Vec<f32>,
    index_of_row: Vec<Option<u32>>,
}

impl Pretrained {
    pub fn row(&self, row: usize) -> Option<&[f32]> {
        let index = self.index_of_row[row]? as usize;
        Some(&self.values[index * self.dimension..][..self.dimension])
    }
}

pub(crate) fn prepare(
    options: &Options,
    examples: &[Example],
    progress: &Progress,
) -> Result<Inputs> {
    let texts: Vec<&str> = examples.iter().filter_map(Example::text).collect();
    let series: Vec<&Samples> = examples.iter().filter_map(Example::samples).collect();
    let (lookup, pretrained) = if series.is_empty() {
        text_lookup(options, &texts, progress)?
    } else {
        (samples_lookup(options, &series)?, None)
    };
    let mut examples = look_up(&lookup, examples, progress)?;
    if options.min_count > 1 {
        drop_rare(&mut examples, options.min_count)?;
    }
    Ok(Inputs { examples, lookup, pretrained })
}

/// A pretrained token has a row however rare it is. Training must not move that row, or comparing
/// it with the pretrained vector would show that the token was seen, and with which class.
fn drop_rare(examples: &mut [Terms], min_count: usize) -> Result<()> {
    let mut tally = Tally::new();
    examples.iter().for_each(|example| tally.add(example.terms.iter().map(|term| term.row)));
    let common = tally.common(min_count);
    refuse(common.is_empty(), format!("no word is in {min_count} examples; lower --min-count"))?;
    for example in examples {
        example.terms.retain(|term| common.contains_key(&term.row));
    }
    Ok(())
}

/// The terms of each example, of which one at least must have some.
pub(crate) fn look_up(
    lookup: &Lookup,
    examples: &[Example],
    progress: &Progress,
) -> Result<Vec<Terms>> {
    let examples: Vec<Terms> =
        examples.par_iter().map(|example| lookup.terms(example)).collect::<Result<_, _>>()?;
    match examples.iter().filter(|example| example.terms.is_empty()).count() {
        0 => {}
        empty if empty < examples.len() => {
            progress.note(format_args!("note: {empty} examples are empty or have no known word"));
        }
        _ => {
            return Err(Error::Data(
                "every example is empty or has no known word; check --text-column and --embeddings"
                    .into(),
            ));
        }
    }
    Ok(examples)
}

fn text_lookup(
    options: &Options,
    texts: &[&str],
    progress: &Progress,
) -> Result<(Lookup, Option<Pretrained>)> {
    refuse(options.window.is_some(), "--window is for numeric data, and this is text; drop it")?;
    let paper = options.recipe == Recipe::Paper;
    let (longest_run, gap) = options.groups_of_tokens();
    let ngrams = Ngrams::new(longest_run, gap);
    let source = options.embeddings.clone().unwrap_or_default();
    let Vocabulary { lexicon, index_of_key, dimension, vectors } =
        Vocabulary::load(&source, texts, ngrams, options, progress)?;
    let (unknown, longest) = survey(&lexicon, texts, &index_of_key)?;
    let mut keys: Vec<u64> = index_of_key.keys().copied().collect();
    if !paper {
        keys.extend(most_frequent(unknown.common(options.min_count), options.vocabulary));
    }
    keys.sort_unstable();
    let pretrained = (dimension > 0).then(|| Pretrained {
        dimension,
        values: vectors,
        index_of_row: keys.iter().map(|key| index_of_key.get(key).copied()).collect(),
    });
    let pooling = if paper { Pooling::Mean } else { Pooling::Root };
    Ok((Lookup::text(lexicon, keys, pooling, layout(options, CHUNKS, longest)?)?, pretrained))
}

/// How often each key with no row is asked for, and the most tokens in a text.
fn survey(
    lexicon: &Lexicon,
    texts: &[&str],
    known: &HashMap<u64, u32>,
) -> Result<(Tally<u64>, usize)> {
    let (mut tally, mut longest) = (Tally::new(), 0);
    for texts in texts.chunks(1024) {
        let entries =
            texts.par_iter().map(|text| lexicon.entries(text, |key| known.contains_key(&key)));
        for entries in entries.collect::<Result<Vec<_>, _>>()? {
            longest = entries.iter().map(|entry| entry.position + 1).fold(longest, usize::max);
            tally.add(entries.iter().map(|entry| entry.key).filter(|key| !known.contains_key(key)));
        }
    }
    Ok((tally, longest))
}

fn samples_lookup(options: &Options, series: &[&Samples]) -> Result<Lookup> {
    let lengths = series.iter().map(|samples| samples.steps().len());
    let longest = lengths.max().unwrap_or(0).max(1);
    let layout = layout(options, CHUNKS.min(longest), longest)?;
    let window = match layout {
        Layout::Chunks(chunks) => longest.div_ceil(chunks.max(1)).min(MAX_DEFAULT_WINDOW),
        _ => 1,
    };
    Ok(Lookup::samples(Scaler::fit(series, options.window.unwrap_or(window))?, layout)?)
}

fn layout(options: &Options, default_chunks: usize, longest: usize) -> Result<Layout> {
    Ok(match (options.per_token, options.arch.has_decays()) {
        (false, _) => Layout::Chunks(options.chunks.unwrap_or(default_chunks)),
        (true, true) => Layout::PerToken,
        (true, false) => {
            refuse(
                longest > Layout::MAX_STEPS,
                format!("an input has {longest} steps; pool them with --chunks"),
            )?;
            Layout::Padded(longest.max(1))
        }
    })
}

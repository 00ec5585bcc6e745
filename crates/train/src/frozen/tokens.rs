//! The table of a frozen client of text. It depends on the pretrained model alone.
//!
//! A row has the 256 leading principal components of a token's vector, whitened, clipped at three
//! deviations and rounded to a byte. No label and no word of the training data goes into it, so with
//! default flags every task gets the same bytes.

use hssm_features::Encoder;
use hssm_features::lookup::{Layout, Lookup, Ngrams, Pooling};

use super::CLIP;
use super::components::whitened;
use crate::inputs::Vocabulary;
use crate::{Error, Options, Progress, Result};

/// So many features by 32 steps fill one ciphertext.
const WIDTH: usize = 256;

/// Looks up the leading principal components of each token's pretrained vector.
pub(crate) fn tokens(
    options: &Options,
    layout: Layout,
    labels: Vec<String>,
    progress: &Progress,
) -> Result<Encoder> {
    let source = options.embeddings.clone().unwrap_or_default();
    // It is shown no text, so no word of the training data can leave a trace.
    let Vocabulary { lexicon, index_of_key, dimension, vectors } =
        Vocabulary::load(&source, &[], Ngrams::new(1, 0), options, progress)?;
    let mut keys = Vec::from_iter(index_of_key.keys().copied());
    keys.sort_unstable();
    let row = |key: &u64| &vectors[index_of_key[key] as usize * dimension..][..dimension];
    let rows = Vec::from_iter(keys.iter().map(row));

    if rows.iter().all(|row| *row == rows[0]) {
        return Err(Error::Data("all tokens of --embeddings have the same vector".into()));
    }
    let (width, mut table) = whitened(&rows, options.width.unwrap_or(WIDTH));
    if let Some(asked) = options.width.filter(|&asked| asked > width) {
        progress.note(format_args!("note: the vectors have only {width} dimensions, not {asked}"));
    }
    table.iter_mut().for_each(|value| *value /= CLIP);
    let lookup = Lookup::text(lexicon, keys, Pooling::Root, layout)?;
    Ok(lookup.into_coarse_encoder(labels, width, &table)?)
}

//! The client's half of a language model, and its files in `DIR/client`.
//!
//! | file | content |
//! | --- | --- |
//! | `tokenizer.json` | a byte-level BPE, in the format of Hugging Face's `tokenizers` |
//! | `table.safetensors` | `rows` in F16, one for each token |
//! | `encoder.json` | `{"version": 1, "kind": "language"}` |
//!
//! A model of two blocks has version 2, and a `window` such as `[128, 64, 32, 32]`: how many features a
//! step takes of its own token's row, and of each row before it. Its table also has the F32 maps
//! `readout.0`, `readout.1` and so on, up to four, which the client applies in turn to get the logits.

use std::ops::Range;
use std::path::Path;

use half::f16;
use hssm_core::model::Affine;
use hssm_core::{Sequence, files};
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde::{Deserialize, Serialize};

use super::check::{check_table, damaged, require};
use super::readout::{Readout, Stored};
use super::storage::{self, SETTINGS, TABLE, TOKENIZER, halves, open_table, tensor, write};
use super::vocabulary::Vocabulary;
use crate::{Error, Result};

/// The version of a client that only looks rows up.
const ROWS_ONLY: u32 = 1;
/// That of one with a window and a readout, which an earlier reader must not pass over.
const STACKED: u32 = 2;
const MAX_WINDOW: usize = 16;
const KIND: &str = "language";

#[derive(Serialize, Deserialize)]
struct Settings {
    version: u32,
    /// A classifier has none.
    #[serde(default)]
    kind: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    window: Vec<usize>,
}

/// Whether an `encoder.json` is a language model's.
pub(super) fn is_language(settings: &[u8]) -> bool {
    serde_json::from_slice::<Settings>(settings).is_ok_and(|settings| settings.kind == KIND)
}

/// A vocabulary with one row of features for each token.
#[derive(Clone, Debug)]
pub struct TokenTable {
    vocabulary: Vocabulary,
    width: usize,
    rows: Vec<f16>,
    window: Vec<usize>,
    readout: Readout,
}

#[allow(clippy::len_without_is_empty, reason = "it always has the line end")]
impl TokenTable {
    /// Takes one row of `width` values for each token, and rounds them to 16-bit floats.
    #[doc(hidden)]
    pub fn new(vocabulary: Vocabulary, width: usize, rows: &[f32]) -> Result<Self> {
        let rows = rows.iter().copied().map(f16::from_f32).collect();
        Self { vocabulary, width, rows, window: vec![width], readout: Readout::default() }.checked()
    }

    /// The table of a stacked model. A step has the first `window[0]` features of its token's row, then
    /// the first `window[1]` of the row before, and so on. The dense maps of `readout` turn the
    /// model's scores into logits.
    #[doc(hidden)]
    pub fn stacked(self, window: Vec<usize>, readout: Vec<Affine>) -> Result<Self> {
        Self { window, readout: Readout(readout), ..self }.checked()
    }

    /// Takes the files of a `client` folder by name.
    #[doc(hidden)]
    pub fn from_files(read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<Self> {
        Self::read(&|name| read(name).ok_or_else(|| damaged(format!("{name} is missing"))))
    }

    /// Whether an `encoder.json` is that of a language model, and not of a classifier.
    #[doc(hidden)]
    pub fn is_described_by(settings: &[u8]) -> bool {
        is_language(settings)
    }

    /// Reads the `client` folder of a language model. Each file may have 1 GiB.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        storage::load(folder.as_ref(), Self::read)
    }

    /// Writes its files, which are named as in [`crate::Encoder::FILES`], into a `client` folder.
    #[doc(hidden)]
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        write(folder, TOKENIZER, self.vocabulary.to_json()?.as_bytes())?;
        let bytes: Vec<u8> = self.rows.iter().flat_map(|value| value.to_le_bytes()).collect();
        let rows = TensorView::new(Dtype::F16, vec![self.len(), self.width], &bytes);
        let (rows, maps) = (Ok(("rows", rows.map_err(damaged)?)), self.readout.tensors());
        let views = maps.iter().map(Stored::view).chain([rows]).collect::<Result<Vec<_>>>()?;
        write(folder, TABLE, &safetensors::serialize(views, None).map_err(damaged)?)?;

        let (version, window) = match self.window == [self.width] && maps.is_empty() {
            true => (ROWS_ONLY, Vec::new()),
            false => (STACKED, self.window.clone()),
        };
        let settings = serde_json::to_string(&Settings { version, kind: KIND.into(), window });
        storage::finish(folder, &settings.map_err(damaged)?)
    }

    /// Its tokens.
    pub fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }

    /// The number of tokens.
    pub fn len(&self) -> usize {
        self.vocabulary.len()
    }

    /// The number of features in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// How many features a step takes of its own token's row, and of each row before it.
    #[doc(hidden)]
    pub fn window(&self) -> &[usize] {
        &self.window
    }

    /// The maps from the model's scores to logits; none if the server gives the logits.
    #[doc(hidden)]
    pub fn readout(&self) -> &[Affine] {
        &self.readout.0
    }

    /// The features of a step, and the scores that the model must give.
    #[doc(hidden)]
    pub fn model_shape(&self) -> (usize, usize) {
        (self.window.iter().sum(), self.readout().first().map_or(self.len(), Affine::inputs))
    }

    /// One step for each token, clipped to [-1, 1]. Before the first token, rows are zero.
    pub fn steps(&self, tokens: &[u32]) -> Result<Sequence> {
        self.steps_at(tokens, 0..tokens.len())
    }

    /// The steps at some places of a text.
    #[doc(hidden)]
    pub fn steps_at(&self, tokens: &[u32], places: Range<usize>) -> Result<Sequence> {
        let mut values = Vec::new();
        for place in places {
            for (age, &count) in self.window.iter().enumerate() {
                match place.checked_sub(age).and_then(|at| tokens.get(at)) {
                    Some(&token) => {
                        values.extend(self.row(token)?[..count].iter().map(|v| v.to_f32()))
                    }
                    None => values.extend(std::iter::repeat_n(0.0, count)),
                }
            }
        }
        Ok(Sequence::new(self.model_shape().0, values)?)
    }

    /// The logit of each token, from the model's scores.
    pub fn logits(&self, scores: &[f64]) -> Result<Vec<f64>> {
        let (found, wanted) = (scores.len(), self.model_shape().1);
        if found != wanted {
            return Err(Error::invalid(format!("the readout takes {wanted} scores, not {found}")));
        }
        Ok(self.readout.apply(scores))
    }

    /// How many times larger the error of a logit is than those of the scores, which are independent.
    /// It takes as long as the logits of some hundred tokens.
    #[doc(hidden)]
    pub fn error_gain(&self) -> f64 {
        self.readout.gain()
    }

    /// All rows, one after another and not clipped.
    #[doc(hidden)]
    pub fn rows(&self) -> Vec<f32> {
        self.rows.iter().map(|value| value.to_f32()).collect()
    }

    fn row(&self, token: u32) -> Result<&[f16]> {
        self.rows.chunks(self.width).nth(token as usize).ok_or_else(|| {
            Error::invalid(format!("there is no token {token}; the model has {}", self.len()))
        })
    }

    fn read(read: &dyn Fn(&str) -> Result<Vec<u8>>) -> Result<Self> {
        let settings: Settings = files::parse_versioned("encoder", STACKED, &read(SETTINGS)?)?;
        if settings.kind != KIND {
            return Err(Error::invalid(
                "this is a classifier, not a language model; run it with `infer`, or make a \
                 language model with `train lm`",
            ));
        }
        let (vocabulary, table) = (Vocabulary::new(&read(TOKENIZER)?)?, read(TABLE)?);
        let file = open_table(&table)?;
        let (rows, readout) = (tensor(&file, "rows", Dtype::F16, 2)?, Readout::read(&file)?);
        let width = rows.shape()[1];
        let window = if settings.window.is_empty() { vec![width] } else { settings.window };
        Self { vocabulary, width, rows: halves(&rows), window, readout }.checked()
    }

    fn checked(self) -> Result<Self> {
        check_table(&self.rows, self.len(), self.width)?;
        let Self { window, width, .. } = &self;
        let is_sound = (1..=MAX_WINDOW).contains(&window.len())
            && window.iter().all(|count| (1..=*width).contains(count));
        require(is_sound, || {
            format!(
                "the window must take 1 to {width} features of each of 1 to {MAX_WINDOW} tokens"
            )
        })?;
        self.readout.check(self.len()).map(|()| self)
    }
}

//! A trained model, and the protocol that scores it.

use hssm_features::TokenTable;

use crate::matrix::{Matrix, Weights};
use crate::net::{Net, Spans};
use crate::shape::{Mixer, SPAN, Shape, TABLE};
use crate::{Arch, Error, Metrics, Result, Tally, store};

/// The tokens in one pass of scoring.
const PASS: usize = 16 * SPAN;

/// Both halves of a language model, run in plaintext by burn.
#[derive(Clone, Debug)]
pub struct LanguageModel {
    pub(crate) shape: Shape,
    pub(crate) table: TokenTable,
    pub(crate) weights: Weights,
}

impl LanguageModel {
    /// Takes its rows from `table`, so that it computes with just what a client has.
    pub(crate) fn new(shape: Shape, table: TokenTable, mut weights: Weights) -> Result<Self> {
        weights.insert(TABLE.into(), Matrix { columns: table.width(), values: table.rows() });
        Ok(Self { weights: store::take(&mut weights, &shape, "model")?, shape, table })
    }

    /// The client's half.
    pub fn table(&self) -> &TokenTable {
        &self.table
    }

    /// The kind of network.
    pub fn arch(&self) -> Arch {
        match self.shape.mixer {
            Mixer::Tracks { .. } | Mixer::Stack { .. } => Arch::Hssm,
            Mixer::Attention { .. } => Arch::PolyAttention,
        }
    }

    /// Whether it can run under encryption.
    pub fn is_he_ready(&self) -> bool {
        self.shape.he_ready
    }

    /// The number of trained values, the table's included.
    pub fn parameters(&self) -> usize {
        self.shape.parameters()
    }

    /// Calls `each` with every place of `tokens` in turn, and the logits of the token after it.
    pub fn predict(&self, tokens: &[u32], mut each: impl FnMut(usize, &[f32])) -> Result<()> {
        self.check(tokens)?;
        let [weight, bias] =
            ["weight", "bias"].map(|part| self.weights[&format!("head.readout.{part}")].tensor());
        // A scan takes a span of any length, and so reads its history only once.
        let span = if let Mixer::Stack { .. } = self.shape.mixer { PASS } else { SPAN };
        for first in (0..tokens.len()).step_by(PASS) {
            let places = first..tokens.len().min(first + PASS);
            let spans = Spans::new(tokens, places.clone().step_by(span), self.shape.reach(), span);
            let y = Net::new(&self.shape, &self.weights, &spans, false).forward();
            let logits = Matrix::from(y.matmul(weight.clone().transpose()) + bias.clone());
            places.for_each(|place| each(place, logits.row(place - first)));
        }
        Ok(())
    }

    /// Scores every token of a stream but the first, each from all before it. `scored` is called
    /// for each token.
    pub fn evaluate(&self, stream: &[u32], mut scored: impl FnMut()) -> Result<Metrics> {
        self.check(stream)?;
        let [_, _, ..] = stream else {
            return Err(Error::Data("there is no token to score".into()));
        };
        let mut tally = Tally::default();
        self.predict(&stream[..stream.len() - 1], |place, logits| {
            tally.add(logits, stream[place + 1]);
            scored();
        })?;
        Ok(tally.metrics())
    }

    fn check(&self, tokens: &[u32]) -> Result<()> {
        let size = self.shape.vocabulary;
        match tokens.iter().find(|&&token| token as usize >= size) {
            Some(token) => Err(Error::Data(format!("token {token} is not among the {size}"))),
            None => Ok(()),
        }
    }
}

//! Where the values of a lifted request lie in coefficients, and its scores in the reply.
//!
//! A *value* is one Chebyshev polynomial of one feature of one step. A *row* is one ciphertext. It
//! holds `lanes` values of each example of a batch, one example after another.
//!
//! The values of an example are `T_1(x)` to `T_degree(x)` for each feature `x` of each step in turn, times
//! the plan's `input_scale`; for a stream, those of one step. With the shape's `lanes` and `span`:
//!
//! | what | where |
//! | --- | --- |
//! | value `r · lanes + i` of example `e` | coefficient `(e · lanes + i + 1) · span − 1` of row `r`; all others hold zero |
//! | the examples of a full batch | `⌊(⌊(N + 1) / span⌋ − 1) / lanes⌋` |
//! | the coefficients that a row keeps, in a batch of `E` | `(E · lanes + 1) · span − 1` |
//! | output `p · span + c` of example `e` | coefficient `e · lanes · span + c` of product `p` |
//!
//! A *product* is one ciphertext of the reply, with the scores of `span` outputs, or of those that are
//! left. The span is 1, or the plan's `lifting.span` with all values in one row. Outputs share a product
//! as far as `outputs · (values + 1)` fits the ring. Beyond that, and for a model of any length, each
//! output adds a whole mask to the reply.

use hssm_ckks::Parameters;
use hssm_ckks::linear::{Format, rounded_size};

use super::lifting::Lifting;
use super::shape::Shape;

/// The work on one row, which client and server each do once, as the bytes that would take as long to
/// send at 100 MB/s.
const ROW_WORK: f64 = 2500.0;
/// Likewise, of a row's product with a polynomial of weights, and of encoding that polynomial.
const PRODUCT_WORK: f64 = 200.0;
const ENCODING_WORK: f64 = 1000.0;

/// How the examples of one shape fill rows, and their scores a reply.
#[derive(Clone, Copy)]
pub(crate) struct Tiling<'a> {
    pub lifting: Lifting,
    pub parameters: &'a Parameters,
    pub width: usize,
    pub outputs: usize,
    /// Whether each step has rows of its own.
    pub is_stream: bool,
    pub shape: Shape,
}

impl Tiling<'_> {
    /// The values that one example spreads over consecutive rows: all, or for a stream those of a step.
    pub(crate) fn values(&self) -> usize {
        let steps = if self.is_stream { 1 } else { self.shape.steps };
        steps.saturating_mul(self.width * self.lifting.degree)
    }

    /// The rows that those take.
    pub(crate) fn rows(&self) -> usize {
        self.values().div_ceil(self.shape.lanes)
    }

    /// All rows of one batch.
    pub(crate) fn inputs(&self) -> usize {
        self.rows().saturating_mul(if self.is_stream { self.shape.steps } else { 1 })
    }

    /// The examples in a full batch.
    pub(crate) fn capacity(&self) -> usize {
        ((self.parameters.ring() + 1) / self.shape.span - 1) / self.shape.lanes
    }

    pub(crate) fn batches(&self) -> usize {
        self.shape.examples.div_ceil(self.capacity())
    }

    /// The examples in one batch. Only the last may have fewer than the others.
    pub(crate) fn examples(&self, batch: usize) -> usize {
        self.capacity().min(self.shape.examples - batch * self.capacity())
    }

    /// The coefficient that holds a lane of an example. Those between and around hold zeros, so that
    /// the weights of one output meet no value in the coefficient of another's score.
    pub(crate) fn place(&self, example: usize, lane: usize) -> usize {
        (example * self.shape.lanes + lane + 1) * self.shape.span - 1
    }

    /// That of each row of a batch.
    pub(crate) fn format(&self, batch: usize, public_key: bool) -> Format {
        Format::new(self.place(self.examples(batch), 0), self.lifting.body_bytes, !public_key)
    }

    /// The bytes of all rows of a batch.
    pub(crate) fn batch_bytes(&self, batch: usize, public_key: bool) -> usize {
        self.format(batch, public_key).size(self.parameters).saturating_mul(self.inputs())
    }

    /// The bytes of all rows of all batches.
    pub(crate) fn request_bytes(&self, public_key: bool) -> usize {
        self.over_batches(|batch| self.batch_bytes(batch, public_key))
    }

    /// The ciphertexts that answer a batch. Each has the scores of `span` outputs.
    pub(crate) fn products(&self) -> usize {
        self.outputs.div_ceil(self.shape.span)
    }

    /// The outputs that share a product.
    pub(crate) fn outputs_of(&self, product: usize) -> std::ops::Range<usize> {
        product * self.shape.span..self.outputs.min((product + 1) * self.shape.span)
    }

    /// The coefficients in which a product has its scores, example after example.
    pub(crate) fn scores(&self, batch: usize, product: usize) -> Vec<usize> {
        let starts = (0..self.examples(batch)).map(|example| example * self.shape.rows());
        starts.flat_map(|start| start..start + self.outputs_of(product).len()).collect()
    }

    pub(crate) fn reply_bits(&self) -> u32 {
        let is_query = self.shape.examples == 1 && !self.is_stream;
        self.lifting.reply_bits + if is_query { 0 } else { Lifting::FINER_BITS }
    }

    /// The bytes of one product in a reply.
    pub(crate) fn product_bytes(&self, batch: usize, product: usize) -> usize {
        let scores = self.examples(batch) * self.outputs_of(product).len();
        rounded_size(self.parameters, scores, self.reply_bits())
    }

    /// The bytes of all products of all batches.
    pub(crate) fn reply_bytes(&self) -> usize {
        self.over_batches(|batch| {
            (0..self.products()).map(|at| self.product_bytes(batch, at)).sum()
        })
    }

    /// The layouts on offer for its examples and steps, widest first.
    pub(super) fn offers(self) -> Vec<Self> {
        let (values, ring) = (self.values(), self.parameters.ring());
        let with = |lanes, span| Self { shape: Shape { lanes, span, ..self.shape }, ..self };

        // For each power of two, the fewest rows with no more lanes than that, filled evenly.
        let evenly = |bits: u32| with(values.div_ceil(values.div_ceil(1 << bits)), 1);
        let mut plain = (0..=ring.ilog2()).rev().map(evenly);
        if self.is_stream {
            // A state is one batch. Producers and server must come to the same layout with no word between them.
            return Vec::from_iter(plain.find(|offer| offer.batches() == 1));
        }
        let shared = Some(with(values, self.lifting.span)).filter(|shared| shared.capacity() > 0);
        shared.into_iter().filter(|shared| shared.shape.span > 1).chain(plain).collect()
    }

    /// A guess at the time of a round trip, in bytes sent.
    pub(super) fn work(&self) -> f64 {
        let [batches, rows, products] =
            [self.batches(), self.rows(), self.products()].map(|n| n as f64);
        let polynomials = if self.shape.rows() > 1 { rows * products } else { 0.0 };
        let size = (self.parameters.primes().len() * self.parameters.ring()) as f64 / 2048.0;
        let computing =
            batches * (rows * ROW_WORK + polynomials * PRODUCT_WORK) + polynomials * ENCODING_WORK;
        size * computing + self.request_bytes(false) as f64 + self.reply_bytes() as f64
    }

    /// Adds up a size that is the same for all full batches.
    fn over_batches(&self, size: impl Fn(usize) -> usize) -> usize {
        let last = self.batches() - 1;
        size(0).saturating_mul(last).saturating_add(size(last))
    }
}

//! A request for any number of examples, made a few batches at a time.

use hssm_core::wire::piece_at;
use hssm_exchange::usage::{Milliseconds, timed};
use hssm_exchange::{Request, Result};
use hssm_features::Example;

use crate::keys::check_paddable;
use crate::producer::Producer;

/// The examples whose features are held at once while the longest is sought.
const SURVEYED: usize = 256;

/// The pieces of one request. Only one piece's features are ever held.
pub struct Pieces<'a> {
    producer: &'a Producer,
    examples: &'a [Example],
    pad: Option<usize>,
    /// The steps that every example is given; for a stream, 0.
    pub steps: usize,
    /// How many examples have lost their first steps so far.
    pub cut: usize,
    done: usize,
}

impl Producer {
    /// Starts a request, with `pad` steps of each example or else those of the longest.
    #[doc(hidden)]
    pub fn pieces<'a>(&'a self, examples: &'a [Example], pad: Option<usize>) -> Result<Pieces<'a>> {
        let contract = self.contract();
        pad.map_or(Ok(()), |_| check_paddable(contract))?;
        let longest = |longest: usize, start: usize| {
            let part = start..examples.len().min(start + SURVEYED);
            self.bundle().encode_part(examples, part, None).map(|part| longest.max(part.steps))
        };
        let steps = match contract.steps().fixed().or(pad) {
            Some(steps) => steps,
            None if contract.schedule.is_stream() => 0,
            // The head states the steps, so they take a pass of their own.
            None => (0..examples.len()).step_by(SURVEYED).try_fold(0, longest)?,
        };
        Ok(Pieces { producer: self, examples, pad, steps, cut: 0, done: 0 })
    }
}

impl Pieces<'_> {
    /// Encrypts the next piece, and adds the time that it took.
    pub fn next_piece(&mut self, time: &mut Milliseconds) -> Result<Option<Request>> {
        let Self { producer, examples, pad, steps, done, .. } = *self;
        let (bundle, contract) = (producer.bundle(), producer.contract());
        if done == examples.len() {
            return Ok(None);
        } else if contract.schedule.is_stream() {
            self.done = examples.len();
            let features =
                timed(&mut time.features, || bundle.encode(examples, contract.schedule))?;
            return timed(&mut time.encrypt, || producer.encrypt_features(&features)).map(Some);
        }

        let mut shape = contract.shape_for(examples.len(), steps)?;
        let part = piece_at(contract, shape, producer.is_public(), done);
        (self.done, shape.examples) = (part.end, part.len());
        let features = timed(&mut time.features, || bundle.encode_part(examples, part, pad))?;
        features.failure.map_or(Ok(()), Err)?;
        self.cut += features.cut;
        timed(&mut time.encrypt, || producer.encrypt_in(shape, &features.sequences)).map(Some)
    }
}

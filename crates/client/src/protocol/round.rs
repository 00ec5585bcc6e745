//! One request to a server, and its reply.

use hssm_ckks::linear::FreshMask;
use hssm_core::Sequence;
use hssm_core::plan::Shape;
use hssm_exchange::{Bundle, Error, Prediction, Reply, Request, Result};

use crate::keys::KeySet;

/// At most so many bytes of key stream are held for one request. Further rows make their own.
const STREAM_BYTES: usize = 64 << 20;

/// The masks of one request, for a platform that makes their key streams faster than this crate does.
#[derive(Default)]
pub struct Masks {
    masks: Vec<FreshMask>,
    stream_bytes: usize,
}

impl Masks {
    /// One for each row of a lifted request of this shape. Other requests have none.
    pub fn draw(keys: &KeySet, shape: Shape) -> Result<Self> {
        let (contract, context) = (keys.contract(), keys.secret().key().context());
        if !contract.schedule.is_lifted() {
            return Ok(Self::default());
        }
        let stream_bytes = FreshMask::stream_bytes(context);
        let rows = contract.batches(shape).saturating_mul(contract.inputs(shape));
        let masks = (0..rows.min(STREAM_BYTES / stream_bytes)).map(|_| FreshMask::new(context));
        let masks = masks.collect::<Result<_, _>>().map_err(hssm_core::Error::from)?;
        Ok(Self { masks, stream_bytes })
    }

    /// Their seeds, end to end: each is a key of AES-256.
    pub fn seeds(&self) -> Vec<u8> {
        self.masks.iter().flat_map(|mask| *mask.seed()).collect()
    }

    /// The bytes of key stream that each takes.
    pub fn stream_bytes(&self) -> usize {
        self.stream_bytes
    }

    /// Takes the key stream of the mask with this index.
    pub fn set_stream(&mut self, index: usize, stream: Vec<u8>) -> Result<()> {
        let mask = self
            .masks
            .get_mut(index)
            .ok_or_else(|| Error::Usage("there is no such mask".into()))?;
        Ok(mask.set_stream(stream).map_err(hssm_core::Error::from)?)
    }

    /// As [`request`], using them up.
    pub fn request(self, keys: &KeySet, shape: Shape, sequences: &[Sequence]) -> Result<Request> {
        keys.encrypt_with(self.masks, shape, &sequences[..shape.examples])
    }
}

/// The request for as many of the first sequences as the shape holds.
pub fn request(keys: &KeySet, shape: Shape, sequences: &[Sequence]) -> Result<Request> {
    keys.encrypt_in(shape, &sequences[..shape.examples])
}

/// The predictions in the reply to a request of the shape that was `asked`.
pub fn answers(
    keys: &KeySet,
    bundle: &Bundle,
    asked: Shape,
    reply: &Reply,
) -> Result<Vec<Prediction>> {
    let reply = keys.read_reply(reply)?;
    if reply.request() != (asked, false) {
        return Err(Error::Protocol("it is the reply to another request".into()));
    }
    let scores = keys.open_reply(&reply)?;
    Ok(scores.into_iter().map(|scores| scores.predict(bundle)).collect())
}

/// Whether a key must make no more requests after [`answers`] has failed in this way.
pub fn retires(failure: &Error) -> bool {
    // That is a server that was given new weights between two calls.
    !matches!(failure, Error::Core(hssm_core::Error::WrongModel { .. }))
}

//! One request to a server, and its reply.

use hssm_core::Sequence;
use hssm_core::plan::Shape;
use hssm_exchange::{Bundle, Error, Prediction, Reply, Request, Result};

use crate::keys::KeySet;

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

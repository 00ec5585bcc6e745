//! Checking a frame's checksum in the pass that uses its body, so that it is read from memory once.

use super::frame::Frame;
use super::reader::Reader;
use crate::{Error, Result};

/// BLAKE3 is fastest on pieces that start at a multiple of their length, a power of two.
const PIECE: usize = 64 << 10;

/// A body that is being used, from a frame whose checksum is not yet known to be right.
pub struct Scan<'a> {
    /// All of the frame but its checksum. The body is its end.
    content: &'a [u8],
    /// The bytes before the body.
    start: usize,
    /// What [`Self::next`] has left of the body.
    body: Reader<'a>,
    hasher: blake3::Hasher,
}

impl<'a> Scan<'a> {
    /// Runs `work`, and gives its result only if the checksum is right. Damage may be what made it
    /// fail, so a wrong checksum is the error that counts.
    pub(super) fn run<T, E: From<Error>>(
        frame: Frame<'a>,
        body: Reader<'a>,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let (content, hasher) = (frame.content, blake3::Hasher::new());
        let mut scan = Self { content, start: content.len() - body.rest.len(), body, hasher };
        let result = work(&mut scan);
        scan.hasher.update(&content[scan.hasher.count() as usize..]);
        frame.compare(scan.hasher.finalize())?;
        result
    }

    /// Hashes the next bytes of the body, and gives them to `work`.
    pub(crate) fn next(
        &mut self,
        length: usize,
        work: impl FnOnce(&[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let bytes = self.body.take(length)?;
        self.beside(self.content.len() - self.start - self.body.rest.len(), || work(bytes))
    }

    /// Hashes the body up to `end` while `work` uses those bytes: on another thread, if one is idle.
    pub(super) fn beside<T: Send>(&mut self, end: usize, work: impl FnOnce() -> T + Send) -> T {
        let end = (self.start + end).next_multiple_of(PIECE).min(self.content.len());
        let ahead = self.content.get(self.hasher.count() as usize..end).unwrap_or_default();
        rayon::join(|| _ = self.hasher.update(ahead), work).1
    }
}

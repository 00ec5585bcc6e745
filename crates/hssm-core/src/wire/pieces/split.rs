//! The bytes of the whole to pieces.

use std::fs::File;
use std::io::{self, Chain, Cursor, Read};
use std::path::Path;

use super::head::{Head, MAX_FILE_BYTES, WHOLE_BYTES, piece_at};
use crate::contract::Contract;
use crate::files::input_name;
use crate::wire::frame::{self, CHECKSUM, Kind};
use crate::wire::header::Header;
use crate::{Error, Result};

/// More than any head takes.
const START_BYTES: u64 = 8192;

/// Reads a request or a reply from a file or a pipe, a piece at a time.
///
/// The checksum of the whole is known only with the last piece, so nothing that comes of the others
/// may count before then.
pub struct Splitter<'a> {
    source: Source<'a>,
    contract: &'a Contract,
    /// `None` for what is read whole, and left to the reader of its kind to check.
    head: Option<Head>,
    examples: usize,
    /// The examples so far; `None` after the last piece.
    done: Option<usize>,
}

struct Source<'a> {
    path: &'a Path,
    kind: Kind,
    input: Chain<Cursor<Vec<u8>>, Box<dyn Read>>,
    /// As its frame states it.
    length: u64,
    /// Of all that has been read.
    hasher: blake3::Hasher,
}

impl<'a> Splitter<'a> {
    /// Opens a request under a key set. The path `-` is standard input.
    pub fn request(path: &'a Path, key: &Header, contract: &'a Contract) -> Result<Self> {
        Self::open(Kind::Request, path, key, contract)
    }

    /// Opens its reply.
    pub fn reply(path: &'a Path, key: &Header, contract: &'a Contract) -> Result<Self> {
        Self::open(Kind::Reply, path, &key.of_model(contract), contract)
    }

    /// The examples of the whole, as its head states them.
    pub fn examples(&self) -> usize {
        self.examples
    }

    /// The bytes of the whole.
    pub fn bytes(&self) -> usize {
        self.source.length as usize
    }

    /// The next piece. The last one comes only if the whole is sound.
    pub fn next_piece(&mut self) -> Result<Option<Vec<u8>>> {
        let (source, contract) = (&mut self.source, self.contract);
        let Some(done) = self.done.take() else { return Ok(None) };
        let Some(head) = &self.head else { return source.whole().map(Some) };

        let examples = piece_at(contract, head.shape, head.public_key, done);
        let size = head.size(contract, examples.len());
        frame::check_size(source.kind, size)?;
        let mut piece = head.resized(contract, examples.len());
        source.append(&mut piece, size - CHECKSUM)?;
        piece.extend(blake3::hash(&piece).as_bytes());

        if examples.end == head.shape.examples {
            source.finish()?;
        } else {
            self.done = Some(examples.end);
        }
        Ok(Some(piece))
    }

    /// Reads what is left, and fails if the whole is damaged. That may be why a piece was refused.
    pub fn check_rest(mut self) -> Result<()> {
        if self.done.is_some() && self.head.is_some() { self.source.finish() } else { Ok(()) }
    }

    fn open(kind: Kind, path: &'a Path, expected: &Header, contract: &'a Contract) -> Result<Self> {
        let mut source = Source::open(kind, path)?;
        let (start, length) = (source.input.get_ref().0.get_ref(), source.length as usize);
        let is_cut = |head: &Head| {
            piece_at(contract, head.shape, head.public_key, 0).end < head.shape.examples
        };
        let head = match Head::parse(kind, start, length, expected, contract) {
            Ok(head) => Some(head),
            Err(_) if length <= WHOLE_BYTES => None,
            // Damage may be the cause of any other fault.
            Err(fault) => return source.finish().and(Err(fault)),
        };
        let examples = head.as_ref().map_or(0, |head| head.shape.examples);
        let head = head.filter(is_cut);
        if let Some(head) = &head {
            source.append(&mut Vec::new(), head.bytes.len())?;
        }
        Ok(Self { source, contract, head, examples, done: Some(0) })
    }
}

impl<'a> Source<'a> {
    fn open(kind: Kind, path: &'a Path) -> Result<Self> {
        let mut input: Box<dyn Read> = match path == "-" {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).map_err(failed(path))?),
        };
        let mut start = Vec::new();
        input.by_ref().take(START_BYTES).read_to_end(&mut start).map_err(failed(path))?;
        let length = frame::stated_length(kind, &start, MAX_FILE_BYTES)?;
        let (input, hasher) = (Cursor::new(start).chain(input), blake3::Hasher::new());
        Ok(Self { path, kind, input, length, hasher })
    }

    /// All of it, unhashed. Of any bytes beyond its stated length, there are enough to show them.
    fn whole(&mut self) -> Result<Vec<u8>> {
        frame::check_size(self.kind, self.length as usize)?;
        let mut bytes = Vec::new();
        self.fill(&mut bytes, (self.length + START_BYTES) as usize).map(|()| bytes)
    }

    /// Reads and hashes until `bytes` has this length.
    fn append(&mut self, bytes: &mut Vec<u8>, length: usize) -> Result<()> {
        let before = bytes.len();
        self.fill(bytes, length)?;
        self.hasher.update(&bytes[before..]);
        if bytes.len() < length {
            return frame::check_length(self.kind, self.length, self.hasher.count());
        }
        Ok(())
    }

    fn fill(&mut self, bytes: &mut Vec<u8>, length: usize) -> Result<()> {
        let missing = length - bytes.len();
        let room = bytes.try_reserve_exact(missing + CHECKSUM).map_err(io::Error::from);
        let read = room.and_then(|()| self.input.by_ref().take(missing as u64).read_to_end(bytes));
        read.map(drop).map_err(failed(self.path))
    }

    /// Reads to the end, and checks the length and the checksum.
    fn finish(&mut self) -> Result<()> {
        let content = self.input.by_ref().take(self.length - CHECKSUM as u64 - self.hasher.count());
        self.hasher.update_reader(content).map_err(failed(self.path))?;
        let mut end = Vec::new();
        self.fill(&mut end, START_BYTES as usize)?;

        frame::check_length(self.kind, self.length, self.hasher.count() + end.len() as u64)?;
        if self.hasher.finalize() == end[..] {
            Ok(())
        } else {
            Err(frame::wrong_checksum(self.kind))
        }
    }
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Io { action: "read", path: input_name(path).into(), cause }
}

//! The frame around every body: magic, version, kind, length, header and checksum.
//!
//! The table of its bytes is in `mod.rs`, which defines `N`, `L`, `K` and `D` for all files here.

use std::cmp::Ordering;

use hssm_ckks::Parameters;

use super::header::Header;
use super::reader::Reader;
use crate::contract::Schedule;
use crate::files::{MAGIC, SECRET_KEY, claimed_kind};
use crate::{Error, Fingerprint, Result};

/// The most bytes in a key, request, reply or state.
pub const MAX_BYTES: u64 = 4 << 30;

/// The newest version. An object has the version that brought its schedule.
const VERSION: u16 = 2;
pub(super) const CHECKSUM: usize = 32;
/// Where a frame states its length.
pub(super) const LENGTH_AT: usize = 8;
/// The bytes before the primes.
const FIXED: usize = 56;
/// The last of those.
const RESERVED: u8 = 0;
/// By their numbers, each with its version.
const SCHEDULES: [(Schedule, u16); 7] = [
    (Schedule::Auto, 1),
    (Schedule::Levelled, 1),
    (Schedule::Stream, 1),
    (Schedule::Packed, 2),
    (Schedule::Lifted, 2),
    (Schedule::LiftedStream, 2),
    (Schedule::PackedStream, 2),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    SecretKey = SECRET_KEY as isize,
    PublicKey,
    EvalKey,
    Request,
    Reply,
    State,
}

/// By kind, from 1: the name alone, and with its article.
const NAMES: [(&str, &str); 6] = [
    ("secret key", "a secret key, which must never leave the client"),
    ("public key", "a public key"),
    ("evaluation key", "an evaluation key"),
    ("request", "a request"),
    ("reply", "a reply"),
    ("stream state", "a stream state"),
];

impl Kind {
    pub(super) fn name(self) -> &'static str {
        NAMES[self as usize - 1].0
    }

    fn mistaken_for(self, found: &'static str) -> Error {
        let expected =
            if self == Self::SecretKey { "a secret key" } else { NAMES[self as usize - 1].1 };
        Error::WrongKind { expected, found }
    }

    /// What the bytes claim to be, before any check.
    pub(super) fn is_claimed_by(self, bytes: &[u8]) -> bool {
        claimed_kind(bytes) == Some(self as u8)
    }
}

/// The size of a frame around `body` bytes.
pub(super) fn size(parameters: &Parameters, body: usize) -> usize {
    FIXED + size_of::<u64>() * parameters.all_primes().count() + body + CHECKSUM
}

/// Fails if a frame of so many bytes can't be written.
pub(super) fn check_size(kind: Kind, length: usize) -> Result<()> {
    let (what, bytes) = (kind.name(), length as u64);
    if bytes > MAX_BYTES {
        return Err(Error::TooLarge { what: format!("this {what}"), bytes, limit: MAX_BYTES });
    }
    Ok(())
}

/// Builds a frame in one allocation; `fill` appends exactly `body` bytes.
pub(super) fn write(
    kind: Kind,
    header: &Header,
    body: usize,
    fill: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<Vec<u8>> {
    let parameters = &header.parameters;
    let length = size(parameters, body);
    check_size(kind, length)?;
    let schedule = SCHEDULES.iter().position(|&(schedule, _)| schedule == header.schedule);
    let schedule = schedule
        .ok_or_else(|| Error::Unsupported("the paper's profile has no stored form".into()))?;

    let (_, version) = SCHEDULES[schedule];
    let counts = [parameters.primes().len(), parameters.special().len(), parameters.digits()];

    let mut bytes = Vec::with_capacity(length);
    bytes.extend(MAGIC);
    bytes.extend(version.to_le_bytes());
    bytes.extend([kind as u8, schedule as u8]);
    bytes.extend((length as u64).to_le_bytes());
    bytes.extend(header.model.0);
    bytes.extend(header.key.0);
    bytes.extend((parameters.ring() as u32).to_le_bytes());
    bytes.extend(counts.map(|count| count as u8));
    bytes.push(RESERVED);
    bytes.extend(parameters.all_primes().flat_map(u64::to_le_bytes));

    fill(&mut bytes)?;
    debug_assert_eq!(bytes.len() + CHECKSUM, length);
    let checksum = blake3::hash(&bytes);
    bytes.extend(checksum.as_bytes());
    Ok(bytes)
}

/// Checks a frame, and gives its header and body.
pub(super) fn read(kind: Kind, bytes: &[u8]) -> Result<(Header, Reader<'_>)> {
    // The length and the checksum come first, since damage could be anywhere else.
    let frame = Frame::open(kind, bytes)?;
    frame.verify().and_then(|()| frame.parts())
}

/// The length that the first bytes of a frame state, if they are of a known version.
pub(super) fn stated_length(kind: Kind, start: &[u8], limit: u64) -> Result<u64> {
    if !start.starts_with(MAGIC) {
        return Err(kind.mistaken_for(if start.is_empty() {
            "no bytes"
        } else {
            "no HSSM object"
        }));
    }
    let what = kind.name();
    let mut reader = Reader { what, rest: &start[MAGIC.len()..] };
    let version = u16::from_le_bytes(reader.array()?);
    if version > VERSION {
        return Err(Error::NewerVersion { what, found: version.into(), supported: VERSION.into() });
    }

    let ([_kind, _schedule], bytes) = (reader.array()?, reader.u64()?);
    if bytes > limit {
        return Err(Error::TooLarge { what: format!("by its header, this {what}"), bytes, limit });
    }
    Ok(bytes)
}

/// Fails unless a frame holds as many bytes as it states.
pub(super) fn check_length(kind: Kind, stated: u64, held: u64) -> Result<()> {
    let cause = match held.cmp(&stated) {
        Ordering::Equal => return Ok(()),
        Ordering::Less => format!("it is truncated, with {held} of its {stated} bytes"),
        Ordering::Greater => format!("it has at least {held} bytes, and its header says {stated}"),
    };
    Err(Error::Damaged { what: kind.name(), cause })
}

pub(super) fn wrong_checksum(kind: Kind) -> Error {
    Error::Damaged { what: kind.name(), cause: "its checksum is wrong".into() }
}

/// Bytes of the right length and of a known version, whose checksum is not yet known to be right.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    kind: Kind,
    /// All but the checksum.
    pub content: &'a [u8],
    checksum: &'a [u8; CHECKSUM],
}

impl<'a> Frame<'a> {
    pub(super) fn open(kind: Kind, bytes: &'a [u8]) -> Result<Self> {
        check_length(kind, stated_length(kind, bytes, MAX_BYTES)?, bytes.len() as u64)?;
        let reader = Reader { what: kind.name(), rest: &bytes[LENGTH_AT + size_of::<u64>()..] };
        let (_, checksum) = reader.rest.split_last_chunk().ok_or_else(|| reader.short())?;
        Ok(Self { kind, content: &bytes[..bytes.len() - CHECKSUM], checksum })
    }

    /// The first bytes of one whose length has been read, for [`Self::parts`] alone.
    pub(super) fn of_start(kind: Kind, start: &'a [u8]) -> Self {
        Self { kind, content: start, checksum: &[0; CHECKSUM] }
    }

    /// Hashes the content in a pass of its own.
    pub(super) fn verify(self) -> Result<()> {
        self.compare(blake3::hash(self.content))
    }

    /// Fails unless the content's hash is the checksum.
    pub(super) fn compare(self, hash: blake3::Hash) -> Result<()> {
        if hash == *self.checksum { Ok(()) } else { Err(wrong_checksum(self.kind)) }
    }

    /// The header and the body.
    pub(super) fn parts(self) -> Result<(Header, Reader<'a>)> {
        let what = self.kind.name();
        let mut reader = Reader { what, rest: &self.content[MAGIC.len()..] };
        let version = u16::from_le_bytes(reader.array()?);
        let ([found, schedule], _length) = (reader.array()?, reader.u64()?);
        if found != self.kind as u8 {
            let names = NAMES.get(usize::from(found).wrapping_sub(1));
            return Err(self
                .kind
                .mistaken_for(names.map_or("an unknown kind of object", |name| name.1)));
        }

        let (model, key, ring) =
            (Fingerprint(reader.array()?), Fingerprint(reader.array()?), reader.count()?);
        let [primes, special, digits, reserved] = reader.array()?;
        let is_sound = |&&(schedule, own_version): &&(Schedule, u16)| {
            own_version == version
                && reserved == RESERVED
                && (!schedule.is_lifted() || [special, digits] == [0; 2])
        };
        let Some(&(schedule, _)) = SCHEDULES.get(usize::from(schedule)).filter(is_sound) else {
            return Err(Error::Damaged { what, cause: "its header is invalid".into() });
        };

        let [primes, special] = [primes, special]
            .map(|count| (0..count).map(|_| reader.u64()).collect::<Result<Vec<_>>>());
        let parameters = match schedule.is_lifted() {
            true => Parameters::linear(ring, primes?)?,
            false => Parameters::new(ring, primes?, special?, digits.into())?,
        };
        Ok((Header { model, key, schedule, parameters }, reader))
    }
}

//! Magic, version, kind, length, header, body, checksum.

use std::cmp::Ordering;

use hssm_ckks::Parameters;

use crate::contract::{Contract, Schedule};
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

/// What an object belongs to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// Of a key or a request, the [`Contract::client`]. Of a reply or a state, the model that made it.
    pub model: Fingerprint,
    /// The key set, named at random when it was made.
    pub key: Fingerprint,
    /// The schedule that the key set serves.
    pub schedule: Schedule,
    /// The ring and primes.
    pub parameters: Parameters,
}

impl Header {
    /// The header of a key set named `key`.
    pub fn new(contract: &Contract, key: Fingerprint) -> Self {
        Self {
            model: contract.client(),
            key,
            schedule: contract.schedule,
            parameters: contract.parameters.clone(),
        }
    }

    /// The header of what the model of `contract` computes under this key set.
    #[must_use]
    pub fn of_model(&self, contract: &Contract) -> Self {
        Self { model: contract.model, ..self.clone() }
    }

    /// Checks that the key called `what` serves the model of `contract`.
    pub fn check_plan(&self, what: &'static str, contract: &Contract) -> Result<()> {
        if ![contract.model, contract.client()].contains(&self.model) {
            let (expected, found) = (contract.model.to_string(), self.model.to_string());
            return Err(Error::WrongModel { what, expected, found });
        }
        if self.model != contract.client() {
            return Err(another_plan(what));
        }
        self.check(what, &Self::new(contract, self.key))
    }

    /// Whether its objects have the bodies of a packed schedule.
    pub(super) fn is_packed(&self) -> bool {
        self.schedule.is_packed()
    }

    /// Checks that the object called `what` has the model, key and plan of `expected`.
    pub fn check(&self, what: &'static str, expected: &Self) -> Result<()> {
        if self.model != expected.model {
            Err(Error::WrongModel {
                what,
                expected: expected.model.to_string(),
                found: self.model.to_string(),
            })
        } else if self.schedule != expected.schedule {
            Err(Error::Parameters(format!(
                "this {what} is for the {} schedule, not the {} one; use the files of one `keygen`, whose --schedule, --stream and --backend choose it",
                self.schedule, expected.schedule
            )))
        } else if self.key != expected.key {
            Err(Error::WrongKey {
                what,
                expected: expected.key.to_string(),
                found: self.key.to_string(),
            })
        } else if self != expected {
            Err(another_plan(what))
        } else {
            Ok(())
        }
    }
}

fn another_plan(what: &str) -> Error {
    Error::Parameters(format!("this {what} follows another plan than the model's; make new keys"))
}

/// The size of a frame around `body` bytes.
pub(super) fn size(parameters: &Parameters, body: usize) -> usize {
    FIXED + 8 * (parameters.primes().len() + parameters.special().len()) + body + CHECKSUM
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

    let (mut bytes, version) = (Vec::with_capacity(length), SCHEDULES[schedule].1);
    bytes.extend(MAGIC.iter().chain(&version.to_le_bytes()).chain(&[kind as u8, schedule as u8]));
    bytes.extend((length as u64).to_le_bytes().iter().chain(&header.model.0).chain(&header.key.0));
    bytes.extend((parameters.ring() as u32).to_le_bytes());
    bytes.extend(
        [parameters.primes().len(), parameters.special().len(), parameters.digits(), 0]
            .map(|n| n as u8),
    );
    bytes.extend(
        parameters
            .primes()
            .iter()
            .chain(parameters.special())
            .flat_map(|prime| prime.to_le_bytes()),
    );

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
                && reserved == 0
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

/// The unread part of a body.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub what: &'static str,
    pub rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(super) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| self.short())
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N)?.try_into().map_err(|_| self.short())
    }

    pub(super) fn count(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    pub(super) fn u64(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.array()?))
    }

    pub(super) fn flag(&mut self) -> Result<bool> {
        let [flag] = self.array()?;
        self.require(flag <= 1, || format!("a flag is {flag}")).map(|()| flag == 1)
    }

    pub(super) fn end(self) -> Result<()> {
        self.require(self.rest.is_empty(), || {
            format!("{} bytes follow its content", self.rest.len())
        })
    }

    pub(super) fn require(&self, holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::Damaged { what: self.what, cause: otherwise() }) }
    }

    fn short(&self) -> Error {
        Error::Damaged { what: self.what, cause: "it is truncated".into() }
    }
}

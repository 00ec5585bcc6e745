//! The three keys of a key set.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use zeroize::Zeroizing;

use super::ciphertext::{self, Ciphertext};
use super::frame::{self, Header, Kind};
use crate::{Parameters, Result};

/// The client's secret. It is wiped when dropped, and can't be printed or cloned.
#[non_exhaustive]
pub struct SecretKey {
    /// What it belongs to.
    pub header: Header,
    coefficients: Zeroizing<Vec<i8>>,
}

impl SecretKey {
    /// Takes one coefficient in {-1, 0, 1} for each dimension of the ring.
    pub fn new(header: Header, coefficients: Zeroizing<Vec<i8>>) -> Self {
        Self { header, coefficients }
    }

    /// Whether a file starts as a secret key does, and so must not be replaced unasked.
    pub fn is_file(path: &Path) -> bool {
        let mut start = [0; 8];
        let read = path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
        read && Kind::SecretKey.is_claimed_by(&start)
    }

    /// The secret itself.
    pub fn expose(&self) -> &[i8] {
        &self.coefficients
    }

    /// The content of `secret.key`.
    pub fn to_bytes(&self) -> Result<Zeroizing<Vec<u8>>> {
        let fill = |bytes: &mut Vec<u8>| {
            bytes.extend(self.coefficients.iter().map(|value| value.cast_unsigned()));
            Ok(())
        };
        frame::write(Kind::SecretKey, &self.header, self.coefficients.len(), fill)
            .map(Zeroizing::new)
    }

    /// Reads the content of `secret.key`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::SecretKey, bytes)?;
        let stored = reader.take(header.parameters.ring())?;
        let coefficients: Zeroizing<Vec<i8>> =
            Zeroizing::new(stored.iter().map(|byte| byte.cast_signed()).collect());
        reader.require(coefficients.iter().all(|value| (-1..=1).contains(value)), || {
            "it is not ternary".into()
        })?;
        reader.end().map(|()| Self { header, coefficients })
    }
}

/// Lets anyone encrypt for the holder of the secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PublicKey {
    /// What it belongs to.
    pub header: Header,
    /// An encryption of zero, on all primes and the first special one.
    pub zero: Ciphertext,
}

impl PublicKey {
    /// Gathers the fields.
    pub fn new(header: Header, zero: Ciphertext) -> Self {
        Self { header, zero }
    }

    /// The content of `public.key`.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let parameters = &self.header.parameters;
        frame::write(Kind::PublicKey, &self.header, self.zero.packed_size(parameters), |bytes| {
            self.zero.pack(parameters, bytes);
            Ok(())
        })
    }

    /// Reads the content of `public.key`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::PublicKey, bytes)?;
        let zero = Ciphertext::unpack(&header.parameters, &mut reader)?;
        // Only a seed shows that the second part is uniform.
        let sound = zero.seed.is_some()
            && zero.limbs(&header.parameters) == header.parameters.primes().len() + 1;
        reader.require(sound, || "its ciphertext has the wrong shape".into())?;
        reader.end().map(|()| Self { header, zero })
    }
}

/// Either key that can encrypt.
pub enum EncryptionKey {
    /// Gives requests of half the size.
    Secret(SecretKey),
    /// Can't decrypt.
    Public(PublicKey),
}

impl EncryptionKey {
    /// What it belongs to.
    pub fn header(&self) -> &Header {
        match self {
            Self::Secret(key) => &key.header,
            Self::Public(key) => &key.header,
        }
    }

    /// Reads the content of `secret.key` or of `public.key`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        if Kind::SecretKey.is_claimed_by(bytes) {
            SecretKey::from_bytes(bytes).map(Self::Secret)
        } else {
            PublicKey::from_bytes(bytes).map(Self::Public)
        }
    }
}

/// All that a server gets of a key set. For a folded plan it is only the header.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EvalKey {
    /// What it belongs to.
    pub header: Header,
    /// By rotation in slots, with 0 for relinearisation: one pair `(b, a)` for each digit.
    pub keys: BTreeMap<usize, Vec<Ciphertext>>,
}

impl EvalKey {
    /// Gathers the fields.
    pub fn new(header: Header, keys: BTreeMap<usize, Vec<Ciphertext>>) -> Self {
        Self { header, keys }
    }

    /// The bytes of a file with `count` keys.
    pub fn size(parameters: &Parameters, count: usize) -> usize {
        frame::size(parameters, Self::body(parameters, count))
    }

    /// The content of `eval.key`.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let parameters = &self.header.parameters;
        frame::write(
            Kind::EvalKey,
            &self.header,
            Self::body(parameters, self.keys.len()),
            |bytes| {
                bytes.extend((self.keys.len() as u32).to_le_bytes());
                for (&index, digits) in &self.keys {
                    bytes.extend((index as u32).to_le_bytes());
                    digits.iter().for_each(|digit| digit.pack(parameters, bytes));
                }
                Ok(())
            },
        )
    }

    /// Checks the frame of an `eval.key`, and unpacks nothing.
    pub fn header(bytes: &[u8]) -> Result<Header> {
        Ok(frame::read(Kind::EvalKey, bytes)?.0)
    }

    /// Reads the content of `eval.key`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::EvalKey, bytes)?;
        let (parameters, mut keys) = (&header.parameters, BTreeMap::new());
        let limbs = parameters.primes().len() + parameters.special().len();
        for _ in 0..reader.count()? {
            let index = reader.count()?;
            let digits = (0..parameters.digits())
                .map(|_| Ciphertext::unpack(parameters, &mut reader))
                .collect::<Result<Vec<_>>>()?;
            let whole = |digit: &Ciphertext| {
                digit.parts.len() == 2 && digit.seed.is_none() && digit.limbs(parameters) == limbs
            };
            let sound =
                index < parameters.slots() && !digits.is_empty() && digits.iter().all(whole);
            reader.require(sound && keys.insert(index, digits).is_none(), || {
                format!("its key {index} is invalid")
            })?;
        }
        reader.end().map(|()| Self { header, keys })
    }

    fn body(parameters: &Parameters, count: usize) -> usize {
        let limbs = parameters.primes().len() + parameters.special().len();
        4 + count * (4 + parameters.digits() * ciphertext::size(parameters, 2, limbs, false))
    }
}

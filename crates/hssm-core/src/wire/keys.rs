//! The three keys of a key set.
//!
//! | kind | body |
//! | --- | --- |
//! | secret key | `N` signed bytes, each -1, 0 or 1: the coefficients of `s` |
//! | public key | a seeded encryption of zero on `L` + 1 limbs, or on `L` if there is no special prime |
//! | evaluation key | a count of keys. Each is its rotation in slots in 4 bytes, or 0 if it relinearises, and then a ciphertext `(b, a)` for each digit |
//!
//! Those are the keys of OpenFHE's hybrid key switching, and `hssm-ckks` has their formula in `secret.rs`.
//! A *digit* is `⌈L / D⌉` consecutive primes.
//!
//! - In version 1, a key has `D` ciphertexts on `L` + `K` limbs, with no seed.
//! - In version 2, a key serves only the first `l` primes, where the plan's `keys.limbs` gives `l` for each
//!   rotation. It has a seeded ciphertext on `l` + `K` limbs for each digit that starts among those primes.
//! - A folded or lifted plan needs no key, so its count is 0.

use hssm_ckks::{Ciphertext, Parameters, SwitchKey, SwitchKeys};
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::ciphertext::Codec;
use super::frame::{self, Kind};
use super::header::Header;
use super::reader::{COUNT, Reader};
use crate::Result;
use crate::contract::{Contract, KeyList};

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

    /// The secret itself.
    pub fn expose(self) -> Zeroizing<Vec<i8>> {
        self.coefficients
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
    /// An encryption of zero, on all primes and the first special one, if there is any.
    pub zero: Ciphertext,
}

impl PublicKey {
    /// Gathers the fields.
    pub fn new(header: Header, zero: Ciphertext) -> Self {
        Self { header, zero }
    }

    /// The content of `public.key`.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let codec = Codec::new(&self.header.parameters);
        frame::write(Kind::PublicKey, &self.header, codec.size_of(&self.zero), |bytes| {
            codec.write(&self.zero, bytes);
            Ok(())
        })
    }

    /// Reads the content of `public.key`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::PublicKey, bytes)?;
        let codec = Codec::new(&header.parameters);
        let zero = codec.read(&mut reader)?;
        // Only a seed shows that the second part is uniform.
        let sound =
            zero.seed.is_some() && codec.limbs(&zero) == header.parameters.public_key_limbs();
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

/// All that a server gets of a key set. For a folded or lifted plan it is only the header.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EvalKey {
    /// What it belongs to.
    pub header: Header,
    /// Whole and unseeded, or on the packed schedule cut and seeded.
    pub keys: SwitchKeys,
}

impl Contract {
    /// The size of an evaluation key.
    pub fn eval_key_bytes(&self) -> usize {
        EvalKey::size(&self.parameters, &self.keys)
    }
}

impl EvalKey {
    /// Gathers the fields.
    pub fn new(header: Header, keys: SwitchKeys) -> Self {
        Self { header, keys }
    }

    /// The bytes of a file with the listed keys.
    pub fn size(parameters: &Parameters, list: &KeyList) -> usize {
        let key = |index: usize| {
            let cut = list.limbs.get(&index).copied();
            COUNT + key_size(parameters, cut.unwrap_or(parameters.primes().len()), cut.is_some())
        };
        frame::size(parameters, COUNT + list.indices().into_iter().map(key).sum::<usize>())
    }

    /// Whether it has exactly the listed keys.
    pub fn matches(&self, list: &KeyList) -> bool {
        let is_cut_as_listed = |(index, key): (&usize, &SwitchKey)| {
            list.limbs.get(index).is_none_or(|&limbs| limbs == key.limbs)
        };
        self.keys.keys().copied().eq(list.indices()) && self.keys.iter().all(is_cut_as_listed)
    }

    /// The content of `eval.key`.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let codec = Codec::extended(&self.header.parameters);
        let digits = self.keys.values().flat_map(|key| &key.digits);
        let body =
            COUNT * (1 + self.keys.len()) + digits.map(|digit| codec.size_of(digit)).sum::<usize>();
        frame::write(Kind::EvalKey, &self.header, body, |bytes| {
            bytes.extend((self.keys.len() as u32).to_le_bytes());
            for (&index, key) in &self.keys {
                bytes.extend((index as u32).to_le_bytes());
                key.digits.iter().for_each(|digit| codec.write(digit, bytes));
            }
            Ok(())
        })
    }

    /// Checks the frame of an `eval.key`, and unpacks nothing.
    pub fn header(bytes: &[u8]) -> Result<Header> {
        Ok(frame::read(Kind::EvalKey, bytes)?.0)
    }

    /// Reads the content of `eval.key`, on all threads.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::EvalKey, bytes)?;
        let parameters = &header.parameters;

        // The head of a key's first digit tells its limbs, and so where the next key starts.
        let mut stored = Vec::new();
        for _ in 0..reader.count()? {
            let (index, mut ahead) = (reader.count()?, reader);
            let [_parts, all_limbs] = ahead.array()?;
            let limbs = usize::from(all_limbs).saturating_sub(parameters.special().len());
            let least = if header.is_packed() { 1 } else { parameters.primes().len() };
            let sound =
                index < parameters.slots() && (least..=parameters.primes().len()).contains(&limbs);
            reader.require(sound, || format!("its key {index} is invalid"))?;
            let rest = reader.take(key_size(parameters, limbs, header.is_packed()))?;
            stored.push((index, limbs, Reader { rest, ..reader }));
        }
        reader.end()?;

        let count = stored.len();
        let read = |(index, limbs, reader)| Ok((index, read_key(&header, index, limbs, reader)?));
        let keys: SwitchKeys = stored.into_par_iter().map(read).collect::<Result<_>>()?;
        reader.require(keys.len() == count, || "it has a key twice".into())?;
        Ok(Self { header, keys })
    }
}

/// The bytes of the digits of a key for so many limbs.
fn key_size(parameters: &Parameters, limbs: usize, seeded: bool) -> usize {
    let digit = Codec::extended(parameters).size(2, limbs + parameters.special().len(), seeded);
    parameters.digit_indices(limbs).count() * digit
}

fn read_key(header: &Header, index: usize, limbs: usize, mut reader: Reader) -> Result<SwitchKey> {
    let (parameters, codec) = (&header.parameters, Codec::extended(&header.parameters));
    let digits = parameters.digit_indices(limbs).map(|_| codec.read(&mut reader));
    let key = SwitchKey::new(limbs, digits.collect::<Result<_>>()?);
    let is_seeded_alike = key.digits.iter().all(|digit| digit.seed.is_some() == header.is_packed());
    reader.require(key.suits(parameters) && is_seeded_alike, || {
        format!("its key {index} is invalid")
    })?;
    Ok(key)
}

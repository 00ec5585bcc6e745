//! The client's half on this processor: a secret key of `hssm-ckks` as a `Cipher`.

use hssm_ckks::{Ciphertext, Context, SecretKey, SwitchKeys};
use rayon::prelude::*;

use super::cpu::named;
use super::traits::Cipher;
use crate::Result;
use crate::contract::KeyList;

/// The client's half: the holder of the secret key, which is wiped when it is dropped.
pub struct Secret(SecretKey);

/// See [`Secret::exact`].
struct Exact<'a>(&'a Secret);

impl Secret {
    /// Draws a new secret key.
    #[doc(hidden)]
    pub fn generate(context: &Context) -> Result<Self> {
        named(context, SecretKey::generate(context)).map(Self)
    }

    /// The key itself.
    #[doc(hidden)]
    pub fn key(&self) -> &SecretKey {
        &self.0
    }

    /// The same key, decrypting with no added noise: for scores that `Contract::round` then rounds.
    #[doc(hidden)]
    pub fn exact(&self) -> impl Cipher<Ciphertext = Ciphertext> {
        Exact(self)
    }

    /// Makes the listed keys, on all threads.
    #[doc(hidden)]
    pub fn switch_keys(&self, list: &KeyList) -> Result<SwitchKeys> {
        let generate = |index: usize| match list.limbs.get(&index) {
            Some(&limbs) => Ok((index, self.0.seeded_switch_key(index, limbs)?)),
            None => Ok((index, self.0.switch_key(index)?)),
        };
        named(self.0.context(), list.indices().into_par_iter().map(generate).collect())
    }
}

#[doc(hidden)]
impl From<SecretKey> for Secret {
    fn from(key: SecretKey) -> Self {
        Self(key)
    }
}

impl Cipher for Secret {
    type Ciphertext = Ciphertext;

    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        named(self.0.context(), self.0.encrypt(values, lanes, scale))
    }

    fn decrypt(&self, ciphertext: &Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        named(self.0.context(), self.0.decrypt(ciphertext, lanes, scale))
    }
}

impl Cipher for Exact<'_> {
    type Ciphertext = Ciphertext;

    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        self.0.encrypt(values, lanes, scale)
    }

    fn decrypt(&self, ciphertext: &Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        let key = self.0.key();
        named(key.context(), key.decrypt_exactly(ciphertext, lanes, scale))
    }
}

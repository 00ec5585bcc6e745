//! The paper's profile, where every operation is OpenFHE's own and it manages levels and scales itself.

use std::sync::{Arc, OnceLock};

use hssm_core::Result;
use hssm_core::backend::{Backend, Cipher, Encoding, Packer, Parcel};
use hssm_core::plan::{Contract, KeyList};

use crate::ffi::{self, Owned, call};

/// The server's half under the paper's profile.
pub struct PaperServer(Owned<ffi::PaperServer>);

/// The client's half under the paper's profile. Its keys last for one run, and are never stored.
pub struct PaperClient {
    client: Owned<ffi::PaperClient>,
    /// The metadata of the first input and of the first score.
    seen: [OnceLock<[usize; 3]>; 2],
}

/// A ciphertext that OpenFHE holds.
#[derive(Clone)]
pub struct PaperCiphertext(Arc<Owned<ffi::PaperCiphertext>>);

/// Weights that OpenFHE holds.
pub struct PaperPlaintext(Owned<ffi::PaperPlaintext>);

/// What OpenFHE reports of a run. Sizes are of 64-bit limbs in memory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PaperFacts {
    /// The ring dimension.
    pub ring: usize,
    /// The bits of all primes.
    pub log2_modulus: usize,
    /// The level of a score.
    pub final_level: usize,
    /// The noise-scale degree of a score.
    pub noise_scale_degree: usize,
    /// The size of one input.
    pub input_bytes: usize,
    /// The size of one score.
    pub output_bytes: usize,
    /// The size of all evaluation keys.
    pub eval_key_bytes: usize,
}

impl PaperClient {
    /// Makes a context and keys for a plan of [`hssm_core::Schedule::Paper`].
    pub fn connect(contract: &Contract, keys: &KeyList) -> Result<(PaperServer, Self)> {
        let (lanes, mut rotations) = (contract.shape_for(1, 1)?.lanes, keys.rotations.clone());
        rotations.extend((0..lanes.ilog2()).map(|bit| 1 << bit));
        let client = call!(paper_client(lanes))?;
        let server = call!(paper_server(&client, &Vec::from_iter(rotations)))?;
        Ok((PaperServer(server), Self { client, seen: Default::default() }))
    }

    /// The facts of the run so far; those of ciphertexts are zero before the first score.
    pub fn facts(&self, server: &PaperServer) -> Result<PaperFacts> {
        let mut parameters = [0; 3];
        let () = call!(paper_parameters(&server.0, &mut parameters))?;
        let [ring, log2_modulus, eval_key_bytes] = parameters;
        let [[.., input_bytes], [final_level, noise_scale_degree, output_bytes]] =
            [0, 1].map(|at| self.seen[at].get().copied().unwrap_or_default());
        Ok(PaperFacts {
            ring,
            log2_modulus,
            final_level,
            noise_scale_degree,
            input_bytes,
            output_bytes,
            eval_key_bytes,
        })
    }

    fn note(&self, at: usize, ciphertext: &PaperCiphertext) -> Result<()> {
        let metadata = ciphertext.metadata()?;
        self.seen[at].get_or_init(|| metadata);
        Ok(())
    }
}

impl PaperCiphertext {
    /// Its level and noise-scale degree, as OpenFHE keeps them.
    pub fn level(&self) -> Result<(usize, usize)> {
        self.metadata().map(|[level, degree, _]| (level, degree))
    }

    fn metadata(&self) -> Result<[usize; 3]> {
        let mut metadata = [0; 3];
        Ok(call!(paper_metadata(&self.0, &mut metadata)).map(|()| metadata)?)
    }
}

impl Cipher for PaperClient {
    type Ciphertext = PaperCiphertext;

    fn encrypt(&self, values: &[f64], _lanes: usize, _scale: f64) -> Result<PaperCiphertext> {
        let ciphertext = held(call!(paper_encrypt(&self.client, values)))?;
        self.note(0, &ciphertext).map(|()| ciphertext)
    }

    fn decrypt(
        &self,
        ciphertext: &PaperCiphertext,
        _lanes: usize,
        _scale: f64,
    ) -> Result<Vec<f64>> {
        self.note(1, ciphertext)?;
        Ok(vec![call!(paper_decrypt(&self.client, &ciphertext.0))?])
    }
}

impl Backend for PaperServer {
    type Ciphertext = PaperCiphertext;
    type Plaintext = PaperPlaintext;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<PaperPlaintext> {
        Ok(PaperPlaintext(call!(paper_encode(&self.0, weights, encoding.limbs))?))
    }

    /// Its primes are OpenFHE's and no plan's, so each residue travels as a whole word.
    fn send(&self, a: PaperCiphertext, _packer: Packer) -> Result<Parcel<PaperCiphertext>> {
        let [.., size] = a.metadata()?;
        let mut bytes = vec![0u8; size];
        let () = call!(paper_write(&a.0, &mut bytes))?;
        Ok(Parcel::new(bytes, move |bytes| held(call!(paper_read(&a.0, bytes)))))
    }

    fn add(&self, a: &PaperCiphertext, b: &PaperCiphertext) -> Result<PaperCiphertext> {
        held(call!(paper_combine(&self.0, false, &a.0, &b.0)))
    }

    fn add_plain(&self, a: &PaperCiphertext, weights: &PaperPlaintext) -> Result<PaperCiphertext> {
        held(call!(paper_weigh(&self.0, false, &a.0, &weights.0)))
    }

    fn negate(&self, a: &PaperCiphertext) -> Result<PaperCiphertext> {
        held(call!(paper_negate(&self.0, &a.0)))
    }

    fn mul_plain(&self, a: &PaperCiphertext, weights: &PaperPlaintext) -> Result<PaperCiphertext> {
        held(call!(paper_weigh(&self.0, true, &a.0, &weights.0)))
    }

    fn mul(&self, a: &PaperCiphertext, b: &PaperCiphertext) -> Result<PaperCiphertext> {
        held(call!(paper_combine(&self.0, true, &a.0, &b.0)))
    }

    fn relinearize(&self, a: &PaperCiphertext) -> Result<PaperCiphertext> {
        held(call!(paper_switch(&self.0, &a.0, 0)))
    }

    /// FLEXIBLEAUTO rescales before the next product.
    fn rescale(&self, a: &PaperCiphertext) -> Result<PaperCiphertext> {
        Ok(a.clone())
    }

    /// FLEXIBLEAUTO aligns operands as it meets them.
    fn truncate(&self, a: &PaperCiphertext, _limbs: usize) -> Result<PaperCiphertext> {
        Ok(a.clone())
    }

    fn rotate(
        &self,
        a: &PaperCiphertext,
        _lanes: usize,
        shifts: &[usize],
    ) -> Result<Vec<PaperCiphertext>> {
        shifts.iter().map(|&shift| held(call!(paper_switch(&self.0, &a.0, shift)))).collect()
    }

    fn sum_lanes(&self, a: &PaperCiphertext, lanes: usize) -> Result<PaperCiphertext> {
        (0..lanes.ilog2()).try_fold(a.clone(), |sum, bit| {
            self.add(&sum, &held(call!(paper_switch(&self.0, &sum.0, 1 << bit)))?)
        })
    }
}

fn held(result: Result<Owned<ffi::PaperCiphertext>, hssm_ckks::Error>) -> Result<PaperCiphertext> {
    Ok(PaperCiphertext(Arc::new(result?)))
}

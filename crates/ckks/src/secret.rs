//! The secret key: encryption, decryption, and the making of the other keys.

use zeroize::Zeroizing;

use crate::ciphertext::Ciphertext;
use crate::context::{Context, Factor, first_primes};
use crate::embedding::{Embedding, real_slots};
use crate::error::{Error, Result, require};
use crate::kernel::SCALAR;
use crate::keys::SwitchKey;

/// With fewer coefficients than this, a provider can't tell the noise from their imaginary parts.
const FEWEST_DECODED: usize = 16;
/// Without that, slots are rounded to this many times the noise of one rescale in a coefficient.
const ROUNDING_OVER_NOISE: f64 = 2.0;
/// They are taken for noise if an imaginary part is above this.
const MAX_IMAGINARY: f64 = 1.0 / 32.0;

/// A uniform ternary secret `s`. It is wiped when dropped, and can't be printed or cloned.
pub struct SecretKey {
    pub(crate) context: Context,
    coefficients: Zeroizing<Vec<i8>>,
    /// `s` and `-s` on all primes.
    secret: Zeroizing<Vec<u64>>,
    pub(crate) negated: Zeroizing<Vec<u64>>,
}

impl SecretKey {
    /// Draws a new secret.
    pub fn generate(context: &Context) -> Result<Self> {
        let samples = context.provider.ternary(context.dimension())?;
        Self::new(context, Zeroizing::new(samples.iter().map(|&value| value as i8).collect()))
    }

    /// Takes up a stored secret: one coefficient in {-1, 0, 1} for each dimension of the ring.
    #[doc(hidden)]
    pub fn new(context: &Context, coefficients: Zeroizing<Vec<i8>>) -> Result<Self> {
        require(coefficients.len() == context.dimension(), "its key is for other parameters")?;
        let wide: Zeroizing<Vec<i64>> =
            Zeroizing::new(coefficients.iter().map(|&value| value.into()).collect());
        let secret = Zeroizing::new(context.lift(&wide, &first_primes(context.moduli.len())));
        let negated = Zeroizing::new(context.negate(&secret));
        Ok(Self { context: context.clone(), coefficients, secret, negated })
    }

    /// The secret itself.
    #[doc(hidden)]
    pub fn expose(&self) -> &[i8] {
        &self.coefficients
    }

    /// The ring that it is for.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// Encrypts `values` times `scale`. They are `lanes` runs of equally many examples, which need not fill
    /// the slots; with one lane, value `i` goes into slot `i`.
    pub fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        let message = self.context.message(values, lanes, scale)?;
        self.seal(&message, &first_primes(self.context.parameters.primes().len()), &self.negated)
    }

    /// The encryption of zero that a [`crate::PublicKey`] holds, on all primes and the first special one, if any.
    #[doc(hidden)]
    pub fn public_key(&self) -> Result<Ciphertext> {
        self.seal(&[], &first_primes(self.context.parameters.public_key_limbs()), &self.negated)
    }

    /// A whole, unseeded key for a rotation in slots, or with 0 for relinearisation.
    pub fn switch_key(&self, rotation: usize) -> Result<SwitchKey> {
        let Context { parameters, provider, .. } = &self.context;
        let limbs = parameters.primes().len();
        let secret = &self.secret[..limbs * parameters.ring()];
        if let Some(key) = provider.switch_key(parameters, secret, rotation)? {
            return Ok(key);
        }
        let mut key = self.seeded_switch_key(rotation, limbs)?;
        key.digits.iter_mut().for_each(|pair| pair.seed = None);
        Ok(key)
    }

    /// A key for ciphertexts of at most `limbs` limbs, whose uniform halves are seeds.
    ///
    /// It switches from a secret `u` to a secret `v`. Each digit is `(e - a v + P u, a)` on its own
    /// primes and `(e - a v, a)` on the others, where `P` is the product of the special primes.
    #[doc(hidden)]
    pub fn seeded_switch_key(&self, rotation: usize, limbs: usize) -> Result<SwitchKey> {
        let (context, parameters) = (&self.context, &self.context.parameters);
        let exists = (1..=parameters.primes().len()).contains(&limbs) && parameters.digits() > 0;
        require(exists && rotation < parameters.slots(), "its parameters have no such key")?;

        // Relinearising goes from s² to s. A rotation goes from s to the secret that it turns into s.
        let (from, negated_to) = if rotation == 0 {
            let square = context.dot(&[(&self.secret, Factor::Polynomial(&self.secret))], limbs)?;
            (Zeroizing::new(square), self.negated.clone())
        } else {
            let back = context.provider.rotation_map(parameters, parameters.slots() - rotation)?;
            let mut moved = Zeroizing::new(Vec::with_capacity(self.negated.len()));
            for limb in self.negated.chunks(context.dimension()) {
                moved.extend(back.iter().map(|&at| limb[at as usize]));
            }
            (self.secret.clone(), moved)
        };

        let digit = |own: std::ops::Range<usize>| {
            let mut pair = self.seal(&[], &parameters.extended(limbs), &negated_to)?;
            for index in own {
                let limb = &mut pair.parts[0][index * context.dimension()..][..context.dimension()];
                let zero = Zeroizing::new(limb.to_vec());
                let special = [context.special_product(index); SCALAR];
                let terms = [(&zero[..], &[1; SCALAR][..]), (context.limb(&from, index), &special)];
                context.kernel.dot(context.moduli[index], &terms, limb);
            }
            Ok(pair)
        };
        Ok(SwitchKey::new(
            limbs,
            parameters.digit_indices(limbs).map(digit).collect::<Result<_>>()?,
        ))
    }

    /// For each example, the sum of its lanes. With one lane, that is every slot.
    ///
    /// The sum needs no rotation: in the sum of a polynomial's rotations by whole lanes, all but every
    /// `lanes`-th coefficient cancel, so only those are decoded. Fresh noise is added to what it gives,
    /// since an exact decryption would give the key away.
    pub fn decrypt(&self, ciphertext: &Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        let Context { provider, parameters, .. } = &self.context;
        self.decrypt_with(ciphertext, lanes, scale, |message| provider.decode(parameters, message))
    }

    /// As [`Self::decrypt`] with no noise added, so it is the same each time and under every provider.
    /// Round what it gives before anything else sees it.
    #[doc(hidden)]
    pub fn decrypt_exactly(
        &self,
        ciphertext: &Ciphertext,
        lanes: usize,
        scale: f64,
    ) -> Result<Vec<f64>> {
        self.decrypt_with(ciphertext, lanes, scale, |message| Ok(real_slots(message)?.0.to_vec()))
    }

    fn decrypt_with(
        &self,
        ciphertext: &Ciphertext,
        lanes: usize,
        scale: f64,
        decode: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let parameters = &self.context.parameters;
        require(lanes.is_power_of_two() && lanes <= parameters.slots(), "it has too many lanes")?;
        let (mut coefficients, unit) = (self.phase(ciphertext, lanes)?, lanes as f64 / scale);
        coefficients.iter_mut().for_each(|coefficient| *coefficient *= unit);
        if coefficients.len() >= FEWEST_DECODED {
            return decode(&coefficients);
        }

        // A rescale rounds `N` coefficients, two thirds of which meet a secret of ±1.
        let rescale_noise = unit * (parameters.ring() as f64 / 18.0).sqrt();
        decode_few(&coefficients, ROUNDING_OVER_NOISE * rescale_noise)
    }

    /// Every `stride`-th coefficient of `Σ c_k s^k`: the message with its noise. Together with the
    /// ciphertext they give the key away, so never let them out; [`Self::decrypt`] hides them.
    #[doc(hidden)]
    pub fn phase(&self, ciphertext: &Ciphertext, stride: usize) -> Result<Zeroizing<Vec<f64>>> {
        let context = &self.context;
        let (last, rest) = ciphertext.parts.split_last().ok_or(Error::Shape("it has no part"))?;
        let limbs = context.limbs(last).min(context.parameters.primes().len());
        require(limbs > 0 && last.len() == limbs * context.dimension(), "it has too many primes")?;

        // Horner's rule in `s`.
        let (one, mut phase) = (context.scalar(limbs, |_| 1), Zeroizing::new(last.clone()));
        for part in rest.iter().rev() {
            let terms =
                [(&phase[..], Factor::Polynomial(&self.secret)), (part, Factor::Scalar(&one))];
            phase = Zeroizing::new(context.dot(&terms, limbs)?);
        }
        for (index, limb) in phase.chunks_mut(context.dimension()).enumerate() {
            context.backward(index, limb, 1);
        }
        Ok(integers(context, &phase, stride.max(1)))
    }

    /// `(message + e - a v, a)` on the primes with these indices, for fresh `a` and `e`.
    fn seal(&self, message: &[i64], indices: &[usize], negated: &[u64]) -> Result<Ciphertext> {
        let context = &self.context;
        let mut noisy = context.provider.noise(context.dimension())?;
        noisy.iter_mut().zip(message).for_each(|(noise, message)| *noise += message);
        let noisy = Zeroizing::new(context.lift(&noisy, indices));

        let (body, seed) = (vec![0; noisy.len()], context.provider.seed()?);
        let mut sealed = Ciphertext::seeded(body, seed, &context.parameters, indices);
        let (body, mask) = sealed.parts.split_at_mut(1);
        for (position, out) in body[0].chunks_mut(context.dimension()).enumerate() {
            let index = indices[position];
            let terms = [
                (context.limb(&mask[0], position), context.limb(negated, index)),
                (context.limb(&noisy, position), &[1; SCALAR][..]),
            ];
            context.kernel.dot(context.moduli[index], &terms, out);
        }
        Ok(sealed)
    }
}

/// Every `stride`-th integer with these residues, by Garner's method. Its digits are centred, so the
/// higher ones vanish for a small value.
fn integers(context: &Context, residues: &[u64], stride: usize) -> Zeroizing<Vec<f64>> {
    let moduli = &context.moduli[..context.limbs(residues)];
    let inverses: Vec<Vec<u64>> = (0..moduli.len())
        .map(|i| moduli[..i].iter().map(|lower| moduli[i].invert(lower.prime)).collect())
        .collect();

    let mut digits = Zeroizing::new(vec![0i64; moduli.len()]);
    let integer = |at: usize| {
        for (i, modulus) in moduli.iter().enumerate() {
            let peel = |residue: u64, (digit, &inverse): (&i64, &u64)| {
                modulus.mul(modulus.lift(residue as i64 - digit), inverse)
            };
            let residue = context.limb(residues, i)[at];
            digits[i] = modulus.centre(digits.iter().zip(&inverses[i]).fold(residue, peel));
        }
        let highest_first = digits.iter().zip(moduli).rev();
        highest_first
            .fold(0.0, |value, (&digit, modulus)| value * modulus.prime as f64 + digit as f64)
    };
    Zeroizing::new((0..context.dimension()).step_by(stride).map(integer).collect())
}

/// The real slots of a polynomial of two to eight coefficients, each rounded to a multiple of `step`.
fn decode_few(coefficients: &[f64], step: f64) -> Result<Vec<f64>> {
    // As a polynomial in a power of X, it has the same slots several times over.
    let mut spread = Zeroizing::new(vec![0.0; FEWEST_DECODED]);
    let places = spread.iter_mut().step_by(FEWEST_DECODED / coefficients.len());
    places.zip(coefficients).for_each(|(place, &coefficient)| *place = coefficient);
    let [real, imaginary] = Embedding::new(FEWEST_DECODED / 2).slots(&spread).map(Zeroizing::new);

    if !imaginary.iter().all(|part| part.abs() <= MAX_IMAGINARY) {
        return Err(Error::Undecryptable);
    }
    Ok(real[..coefficients.len() / 2].iter().map(|slot| (slot / step).round() * step).collect())
}

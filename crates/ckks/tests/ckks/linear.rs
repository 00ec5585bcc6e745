//! Linear maps of clipped ciphertexts, against the same maps of plain integers.

use std::collections::HashSet;

use aes::Aes256Enc;
use aes::cipher::{KeyIvInit, StreamCipher};
use hssm_ckks::linear::{Clipped, Filter, Format, FreshMask, HIDDEN_BITS, Scalars, Sums};
use hssm_ckks::{Kernel, Parameters, PublicKey, SecretKey, Seed};

use crate::{assert_fails, context, values};

/// A ring, the bits of its primes, and the bytes of a body. Primes of 14 bits are so far from a power
/// of two that a quarter of the words of a seed's stream are skipped.
const SIZES: [(usize, &[u32], usize); 5] = [
    (2048, &[48], 6),
    (2048, &[50], 7),
    (2048, &[14, 39], 6),
    (4096, &[30, 30], 8),
    (4096, &[40, 40], 9),
];
const BITS: u32 = 40;

struct Keys {
    secret: SecretKey,
    public: PublicKey,
    body_bytes: usize,
}

impl Keys {
    fn new((ring, sizes, body_bytes): (usize, &[u32], usize), kernel: Kernel) -> Self {
        let context = context(&Parameters::generate_linear(ring, sizes).unwrap(), kernel);
        let secret = SecretKey::generate(&context).unwrap();
        let public = PublicKey::new(&context, secret.public_key().unwrap()).unwrap();
        Self { secret, public, body_bytes }
    }

    fn encrypt(&self, message: &[i64], seeded: bool) -> (Format, Vec<u8>) {
        let format = Format::new(message.len(), self.body_bytes, seeded);
        let mut row = vec![0; format.size(self.secret.context().parameters())];
        match seeded {
            true => self.secret.encrypt_row(message, self.body_bytes, &mut row).unwrap(),
            false => self.public.encrypt_row(message, self.body_bytes, &mut row).unwrap(),
        }
        (format, row)
    }

    fn clipped(&self, message: &[i64], seeded: bool) -> Clipped {
        let (format, row) = self.encrypt(message, seeded);
        Clipped::read(self.secret.context(), format, &row).unwrap()
    }

    fn modulus(&self) -> f64 {
        self.secret.context().parameters().modulus()
    }

    fn decrypt(&self, result: Clipped, bits: u32, places: &[usize]) -> Vec<f64> {
        let bytes = result.write_rounded(self.secret.context(), bits).unwrap();
        let shares = self.secret.decrypt_rounded(&bytes, bits, places).unwrap();
        shares.iter().map(|share| share * self.modulus()).collect()
    }
}

fn integers(seed: u64, count: usize, largest: f64) -> Vec<i64> {
    values(seed, count).iter().map(|value| (value * largest) as i64).collect()
}

#[test]
fn a_filter_slides_along_the_message_under_either_key() {
    for (size, kernel) in SIZES.into_iter().zip(Kernel::available().into_iter().cycle()) {
        let keys = Keys::new(size, kernel);
        let (context, ring) = (keys.secret.context(), size.0);
        let (message, taps) = (integers(1, ring, keys.modulus() / 1e7), integers(2, 100, 500.0));
        let (filter, places) = (Filter::new(context, taps.clone()).unwrap(), [0, 7, ring - 100]);
        for seeded in [true, false] {
            let mut product = Clipped::zero(context, places.len());
            product
                .add_filtered(context, &[(&keys.clipped(&message, seeded), &filter)], &places)
                .unwrap();
            product.add_plain([0.0, 0.0, -0.125]);
            for (found, place) in keys.decrypt(product, BITS, &places).iter().zip(places) {
                let exact: f64 = taps
                    .iter()
                    .zip(&message[place..])
                    .map(|(&tap, &x)| tap as f64 * x as f64)
                    .sum();
                let constant = if place > 7 { -0.125 } else { 0.0 };
                let error = (found - exact) / keys.modulus() - constant;
                assert!(error.abs() < 1e-7, "{size:?} at {place} is off by {error}");
            }
        }
    }
}

#[test]
fn sums_of_rows_have_the_bits_of_one_product_at_a_time() {
    // Neither count is a multiple of a vector or a pass, and the weights reach their limit.
    const ROWS: usize = 7;
    const KEPT: usize = 1001;
    let weights = [integers(1, ROWS, 1e9), vec![-(Scalars::MAX_WEIGHT as i64); ROWS]];
    let scalars = Scalars::new(&weights).unwrap();
    for (size, seeded) in SIZES.into_iter().flat_map(|size| [(size, true), (size, false)]) {
        let keys = Keys::new(size, Kernel::default());
        let (format, _) = keys.encrypt(&[0; KEPT], seeded);
        let rows = Vec::from_iter((0..ROWS).map(|_| keys.encrypt(&[5; KEPT], seeded).1));

        let own = keys.secret.context();
        let slow = weights.each_ref().map(|weights| {
            let mut sum = Clipped::zero(own, KEPT);
            for (row, &weight) in rows.iter().zip(weights) {
                sum.add_scaled(own, weight, &Clipped::read(own, format, row).unwrap()).unwrap();
            }
            sum
        });
        for kernel in Kernel::available() {
            let context = context(own.parameters(), kernel);
            let mut sums = Sums::new(&context, format, &scalars).unwrap();
            rows.chunks(5).for_each(|rows| sums.add(&rows.concat()).unwrap());
            assert_fails(sums.add(&rows[0]), "don't suit its weights");
            assert!(sums.finish() == slow, "{size:?} on {}", kernel.name());
        }
    }
    assert_fails(Scalars::new(&[vec![1 << 31]]), "too large");
    assert_fails(Scalars::new(&[vec![1 << 30; 64]]), "too large");
}

/// With too little noise the key would be weak, and with too much the planner's bounds would be wrong.
#[test]
fn fresh_rows_have_the_noise_of_their_key() {
    let keys = Keys::new((2048, &[40], 7), Kernel::default());
    let places = Vec::from_iter(0..2048);
    for (seeded, variance) in [(true, 11.0), (false, 11.0 * (1.0 + 4.0 * 2048.0 / 3.0))] {
        let noise = keys.decrypt(keys.clipped(&[0; 2048], seeded), 52, &places);
        let ratio = noise.iter().map(|e| e * e).sum::<f64>() / 2048.0 / variance;
        assert!((0.7..1.4).contains(&ratio), "{ratio}");
    }
}

#[test]
fn decryption_withholds_the_low_bits_and_needs_the_key() {
    let [keys, other] = [(); 2].map(|()| Keys::new(SIZES[0], Kernel::default()));
    let (row, places) = (keys.clipped(&[1 << 40; 64], true), Vec::from_iter(0..64));
    let step = keys.modulus() / f64::from(1 << (24 - HIDDEN_BITS));
    for value in keys.decrypt(row.clone(), 24, &places) {
        assert!(
            ((value / step).fract() - 0.5).abs() < 1e-6
                && (value - 2f64.powi(40)).abs() < 8.0 * step
        );
    }
    let far = |value: &&f64| (**value - 2f64.powi(40)).abs() > 1e3 * step;
    assert!(other.decrypt(row, 24, &places).iter().filter(far).count() > 55);
}

/// Many places take transforms, and a few take an inner product each.
#[test]
fn a_result_decrypts_to_the_same_bits_at_once_and_in_parts() {
    for (size, bits) in SIZES.into_iter().zip([24, 52, 31, 45, 5]) {
        let keys = Keys::new(size, Kernel::default());
        let row = keys.clipped(&integers(1, size.0, keys.modulus().min(1e18) / 4.0), true);
        let all = keys.decrypt(row.clone(), bits, &Vec::from_iter(0..size.0));

        let (context, places) = (keys.secret.context(), [0, 1, 1000, size.0 - 1]);
        let (mut few, one) = (Clipped::zero(context, 4), Filter::new(context, vec![1]).unwrap());
        few.add_filtered(context, &[(&row, &one)], &places).unwrap();
        assert_eq!(keys.decrypt(few, bits, &places), places.map(|place| all[place]), "{size:?}");
    }
}

#[test]
fn rows_survive_storage_and_bad_ones_are_refused() {
    let keys = Keys::new((4096, &[48, 48], 11), Kernel::default());
    let (context, clipped) = (keys.secret.context(), keys.clipped(&[3, -4, 5], true));
    let format = Format::new(3, 11, false);
    let mut row = vec![0; format.size(context.parameters())];
    clipped.write(context, 11, &mut row).unwrap();
    assert!(Clipped::read(context, format, &row).unwrap() == clipped);

    assert_fails(Clipped::read(context, format, &row[1..]), "don't suit its format");
    for residue in [0, 4095, 8191] {
        let mut damaged = row.clone();
        damaged[6 * residue..][..6].fill(u8::MAX);
        assert_fails(Clipped::read(context, format, &damaged), "not below its prime");
    }
    let long = Filter::new(context, vec![1; 4]).unwrap();
    assert_fails(
        Clipped::zero(context, 1).add_filtered(context, &[(&clipped, &long)], &[0]),
        "not kept",
    );
    assert_fails(crate::secret().encrypt_row(&[1], 6, &mut [0; 38]), "not for linear maps");
}

#[test]
fn linear_parameters_keep_to_the_guideline() {
    assert_eq!(Parameters::generate_linear(2048, &[27, 26]).unwrap().log2_modulus(), 53);
    assert_fails(Parameters::generate_linear(2048, &[27, 27]), "allows 53");
    assert_fails(Parameters::generate_linear(4096, &[36, 36, 35]), "allows 106");
    assert_fails(Parameters::generate_linear(1024, &[20]), "2048 or 4096");
    assert_fails(Parameters::generate(2048, &[30], 0), "from 4096");
}

/// The stream is AES-256 of a big-endian counter. Its first blocks under the zero key are well known.
#[test]
fn a_seed_stands_for_the_same_mask_for_ever() {
    let keys = Keys::new(SIZES[0], Kernel::default());
    let context = keys.secret.context();
    let clipped = Clipped::read(context, Format::new(0, 6, true), &Seed::default()).unwrap();
    let mut row = vec![0; Format::new(0, 6, false).size(context.parameters())];
    clipped.write(context, 6, &mut row).unwrap();
    assert_eq!(row[..16], 0xdc95c078a2408989ad48a21492842087_u128.to_be_bytes());
    assert_eq!(row[16..32], 0x530f8afbc74536b9a963b4f1c4cb738b_u128.to_be_bytes());
}

/// Stored requests depend on this: the words of a seed's stream are for all primes at once, or for each.
#[test]
fn primes_of_up_to_54_bits_together_share_a_seeds_words() {
    let bytes_of_a_residue = |sizes: &[u32]| {
        let parameters = Parameters::generate_linear(4096, sizes).unwrap();
        FreshMask::stream_bytes(&context(&parameters, Kernel::default())) / parameters.ring()
    };
    assert_eq!(bytes_of_a_residue(&[27, 27]), 7);
    assert_eq!(bytes_of_a_residue(&[28, 27]), 4 + 4);
}

#[test]
fn a_key_stream_that_was_made_ahead_gives_the_seeds_own_mask() {
    for size in SIZES {
        let keys = Keys::new(size, Kernel::default());
        let (context, format) = (keys.secret.context(), Format::new(1, keys.body_bytes, true));
        for length in [FreshMask::stream_bytes(context), 5001] {
            let (mut mask, mut stream) = (FreshMask::new(context).unwrap(), vec![0; length]);
            assert_fails(mask.set_stream(stream.clone()), "not that of its seed");
            assert_fails(mask.set_stream(Vec::new()), "not that of its seed");
            ctr::Ctr32BE::<Aes256Enc>::new(mask.seed().into(), &Default::default())
                .write_keystream(&mut stream);
            mask.set_stream(stream).unwrap();

            let (mut row, quarter) =
                (vec![0; format.size(context.parameters())], keys.modulus() / 4.0);
            let message = quarter.min(1e18);
            keys.secret
                .encrypt_row_with(mask, &[message as i64], keys.body_bytes, &mut row)
                .unwrap();
            let found = keys.decrypt(Clipped::read(context, format, &row).unwrap(), BITS, &[0]);
            assert!((found[0] - message).abs() < 1e-8 * quarter, "{size:?}");
        }
    }
}

/// Each stands for a mask, and two rows with one mask would give away the difference of their messages.
fn seeds(keys: &Keys) -> Vec<u8> {
    (0..50).flat_map(|_| keys.encrypt(&[0], true).1[..size_of::<Seed>()].to_vec()).collect()
}

fn assert_distinct(seeds: &[u8], count: usize) {
    assert_eq!(HashSet::<&[u8]>::from_iter(seeds.chunks(size_of::<Seed>())).len(), count);
}

#[test]
fn threads_share_no_mask() {
    let keys = Keys::new(SIZES[0], Kernel::default());
    let drawn = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(|| seeds(&keys))).map(|thread| thread.join().unwrap())
    });
    assert_distinct(&drawn.concat(), 200);
}

#[cfg(unix)]
#[test]
fn a_forked_process_shares_no_mask_or_noise_with_its_parent() {
    use std::io::{Read, Write};

    let keys = Keys::new((2048, &[40], 7), Kernel::default());
    let draw = || {
        let noise = keys.decrypt(keys.clipped(&[0; 32], true), 52, &Vec::from_iter(0..32));
        [seeds(&keys), noise.iter().map(|e| e.round() as i8 as u8).collect()].concat()
    };
    let (before, (mut reader, mut writer)) = (draw(), std::io::pipe().unwrap());

    // SAFETY: the child only allocates, computes and writes, and then leaves at once.
    let child = unsafe { libc::fork() };
    if child == 0 {
        let failed = writer.write_all(&draw()).is_err();
        // SAFETY: it ends the process, and runs none of the parent's handlers.
        unsafe { libc::_exit(failed.into()) };
    }
    drop(writer);
    let mut theirs = vec![0; before.len()];
    reader.read_exact(&mut theirs).unwrap();
    // SAFETY: no status is asked for.
    unsafe { libc::waitpid(child, std::ptr::null_mut(), 0) };
    assert_distinct(&[before, theirs, draw()].concat(), 3 * 51);
}

//! Every kernel against the portable one, word for word, on random and extreme limbs.

use hssm_ckks::{
    Ciphertext, Diagonal, Evaluator, Kernel, Matrix, Parameters, Plaintext, SecretKey, SwitchKeys,
    Term,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{assert_fails, context, values};

const RING: usize = 8192;
const LIMBS: usize = 3;
const LANES: usize = 8;
/// So large that weights wrap around every prime.
const SCALE: f64 = (1u64 << 58) as f64;

/// One prime of each kind that the kernels tell apart: wide, narrow and barely narrow.
fn parameters() -> Parameters {
    Parameters::generate(RING, &[50, 20, 48], 2).unwrap()
}

/// Random limbs, then the largest residues, then the largest once they are centred.
fn operands() -> [Ciphertext; 3] {
    let (parameters, mut rng) = (parameters(), StdRng::seed_from_u64(1));
    let primes = parameters.primes().iter().flat_map(|&prime| std::iter::repeat_n(prime, RING));
    let ciphertext = |residue: &mut dyn FnMut(u64) -> u64| {
        Ciphertext::new((0..2).map(|_| primes.clone().map(&mut *residue).collect()).collect())
    };
    [
        ciphertext(&mut |prime| rng.random_range(0..prime)),
        ciphertext(&mut |prime| prime - 1),
        ciphertext(&mut |prime| prime / 2),
    ]
}

#[track_caller]
fn assert_agree<T: PartialEq>(rotations: &[usize], work: impl Fn(&Evaluator) -> T) {
    let (parameters, portable) = (parameters(), "portable".parse().unwrap());
    let secret = SecretKey::generate(&context(&parameters, Kernel::default())).unwrap();
    let keys: SwitchKeys = rotations.iter().map(|&r| (r, secret.switch_key(r).unwrap())).collect();
    let on = |kernel| work(&Evaluator::new(&context(&parameters, kernel), keys.clone()).unwrap());

    let expected = on(portable);
    for kernel in Kernel::available().into_iter().filter(|&kernel| kernel != portable) {
        assert!(on(kernel) == expected, "{} differs", kernel.name());
    }
}

#[test]
fn sums_products_and_rescaling_agree() {
    let [a, b, c] = operands();
    assert_agree(&[], |evaluator| {
        let weights = |lanes| {
            Plaintext::new(evaluator.context(), &values(2, lanes), SCALE, LIMBS, 1).unwrap()
        };
        let (scalar, by_lane) = (weights(1), weights(LANES));
        let results = [&a, &b, &c].map(|x| {
            [
                evaluator.add(x, &a),
                evaluator.add_plain(x, &scalar),
                evaluator.add_plain(x, &by_lane),
                evaluator.negate(x),
                evaluator.rescale(x),
                evaluator.sum_lanes(x, LANES),
                evaluator.dot(&[(x, &scalar), (x, &by_lane), (&a, &by_lane), (&b, &scalar)]),
                evaluator.products(&[(x, x), (x, &a), (x, &b), (x, &c)]),
            ]
        });
        results.map(|results| results.map(Result::unwrap))
    });
}

#[test]
fn fused_polynomials_agree() {
    // More inputs than a kernel adds up before it reduces.
    let operands = operands();
    let inputs = Vec::from_iter(operands.iter().cycle().take(7));
    assert_agree(&[], |evaluator| {
        let polynomial = |(degree, lanes): (usize, usize)| {
            let weights = Vec::from_iter((1..=degree).map(|power| {
                let weights = values(power as u64, lanes);
                Plaintext::new(evaluator.context(), &weights, SCALE, LIMBS, power).unwrap()
            }));
            let weights = Vec::from_iter(&weights).repeat(inputs.len());
            evaluator.polynomials(&inputs, &weights, degree).unwrap()
        };
        Vec::from_iter((1..=4).flat_map(|degree| [(degree, 1), (degree, LANES)]).map(polynomial))
    });
}

#[test]
fn key_switches_agree() {
    let [a, b, _] = operands();
    assert_agree(&[0, 5], |evaluator| {
        let switched = |limbs: usize| {
            let [a, b] = [&a, &b].map(|x| evaluator.truncate(x, limbs).unwrap());
            let product = evaluator.products(&[(&a, &b)]).unwrap();
            (evaluator.relinearize(&product).unwrap(), evaluator.rotate(&b, &[5]).unwrap())
        };
        Vec::from_iter((1..=LIMBS).map(switched))
    });
}

#[test]
fn matrices_agree() {
    let (operands, lane) = (operands(), RING / 2 / LANES);
    let terms = (0..12).map(|at| Term::new(at % 3, at / 3, at % 2));
    let matrix = Matrix::new(1, 2, 1, vec![terms.collect()]);
    assert_agree(&[lane, 2 * lane], |evaluator| {
        let weights = [1, LANES]
            .map(|lanes| Diagonal::new(evaluator.context(), &values(3, lanes), SCALE, LIMBS));
        let weights = weights.map(Result::unwrap);
        evaluator.multiply(&matrix, LANES, &operands.each_ref(), &weights.each_ref()).unwrap()
    });
}

/// A matrix is summed in doubles by every kernel, so the integers of `dot` are its reference.
#[test]
fn the_longest_sums_of_the_largest_products_are_exact() {
    const TERMS: usize = 70;
    let parameters = parameters();
    let portable = context(&parameters, "portable".parse().unwrap());
    let reference = Evaluator::new(&portable, SwitchKeys::new()).unwrap();
    let matrix = Matrix::new(1, 1, 1, vec![vec![Term::new(0, 0, 0); TERMS]]);

    for (x, &prime) in operands().iter().rev().cycle().zip(&parameters.primes().repeat(2)[..4]) {
        // On this prime, the weight is as large as a centred residue can be.
        let weight = [(prime / 2) as f64];
        let plain = Plaintext::new(&portable, &weight, 1.0, LIMBS, 1).unwrap();
        let expected = [reference.dot(&[(x, &plain); TERMS]).unwrap()];
        for kernel in Kernel::available() {
            let context = context(&parameters, kernel);
            let diagonal = Diagonal::new(&context, &weight, 1.0, LIMBS).unwrap();
            let evaluator = Evaluator::new(&context, SwitchKeys::new()).unwrap();
            let found = evaluator.multiply(&matrix, 1, &[x], &[&diagonal]).unwrap();
            assert!(found == expected, "{} differs on {prime}", kernel.name());
        }
    }
}

#[test]
fn kernels_are_found_by_name() {
    let available = Vec::from_iter(Kernel::available().into_iter().map(Kernel::name));
    assert_eq!(available.contains(&"neon"), cfg!(target_arch = "aarch64"));
    for &name in Kernel::NAMES {
        match available.contains(&name) {
            true => assert_eq!(name.parse::<Kernel>().unwrap().name(), name),
            false => assert_fails(name.parse::<Kernel>(), "can't run"),
        }
    }
    assert_fails("sse".parse::<Kernel>(), "avx512-ifma, avx2, portable");
}

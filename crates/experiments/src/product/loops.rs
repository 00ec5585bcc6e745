//! Each hot loop against the time of its transforms alone, on the deep model's parameters.

use anyhow::Result;
use hssm_ckks::{Context, Diagonal, Evaluator, Matrix, Parameters, SecretKey, Term};
use hssm_core::{Plan, Schedule};

use super::transforms;
use crate::deep::{Size, Weights};
use crate::table::{Interval, row};
use crate::timing::milliseconds_of;
use crate::{Options, Table};

const SCALE: f64 = (1u64 << 28) as f64;
/// The longest baby step that has a key, as in a packed plan's widest layout.
const REACH: usize = 4;

/// A loop's name, its transforms of one limb, and one run of it.
type Loop<'a> = (String, usize, &'a dyn Fn() -> Result<()>);

/// The transforms of each step of hybrid key switching, for a fresh ciphertext.
struct Counts {
    /// To split a part into digits: each own limb backward, and each digit forward on the other limbs.
    decompose: usize,
    /// To divide a part by the special primes: those backward, and the remainder forward on the others.
    lower: usize,
}

impl Counts {
    fn new(parameters: &Parameters) -> Self {
        let (digits, limbs) =
            (parameters.digit_indices(parameters.primes().len()), parameters.all_primes());
        let lower = limbs.count();
        Self { decompose: digits.count() * lower, lower }
    }

    fn switch(&self) -> usize {
        self.decompose + 2 * self.lower
    }

    /// Baby steps within reach of a decomposed ciphertext take none. Each further decomposition,
    /// and each giant step, first lowers one part.
    fn matrix(&self, babies: usize, giants: usize) -> usize {
        let further = (babies - 1).div_ceil(REACH) - 1 + (giants - 1);
        self.switch() + further * (self.lower + self.decompose)
    }
}

pub fn loops(options: &Options) -> Result<Table> {
    let size = options.pick(Size::FULL, Size::TINY);
    let plan = Plan::new(&Weights::new(size).peer_model(size.steps)?, Schedule::Packed)?;
    let parameters = &plan.contract().parameters;
    let context = options.engine.processor()?.context(parameters)?;
    let (slots, limbs) = (parameters.slots(), parameters.primes().len());
    let (babies, giants) = options.pick((16, 8), (8, 2));

    let secret = SecretKey::generate(&context)?;
    let key = |rotation: usize| Ok((rotation, secret.seeded_switch_key(rotation, limbs)?));
    let keys = (0..=REACH).chain([babies]).map(key).collect::<Result<_>>()?;
    let evaluator = Evaluator::new(&context, keys)?;

    let values = Vec::from_iter((0..slots).map(|slot| (slot as f64).sin()));
    let x = secret.encrypt(&values, slots, SCALE)?;
    let square = evaluator.products(&[(&x, &x)])?;
    let encode = || Diagonal::new(&context, &values, SCALE, limbs);
    let diagonals: Vec<_> = (0..babies * giants).map(|_| encode()).collect::<Result<_, _>>()?;
    let terms = (0..diagonals.len()).map(|diagonal| Term::new(0, diagonal, diagonal));
    let matrix = Matrix::new(1, babies, REACH, vec![terms.collect()]);
    let diagonals = Vec::from_iter(&diagonals);

    let counts = Counts::new(parameters);
    let loops: [Loop; 5] = [
        ("key switch: relinearise".into(), counts.switch(), &|| {
            done(evaluator.relinearize(&square))
        }),
        ("key switch: rotate".into(), counts.switch(), &|| done(evaluator.rotate(&x, &[1]))),
        ("rescale".into(), 2 * limbs, &|| done(evaluator.rescale(&x))),
        ("encode a diagonal".into(), parameters.all_primes().count(), &|| done(encode())),
        (
            format!("matrix of {babies} by {giants} diagonals"),
            counts.matrix(babies, giants),
            &|| done(evaluator.multiply(&matrix, slots, &[&x], &diagonals)),
        ),
    ];

    let mut table = Table::new("loop ms transforms transforms_ms times_its_transforms");
    for (name, count, run) in loops {
        // The loop and the transforms take turns, so that both meet the same load.
        let pair =
            |_| Ok([milliseconds_of(options, run)?, count as f64 * transform(options, &context)?]);
        let pairs: Vec<[f64; 2]> = (0..options.repeats()).map(pair).collect::<Result<_>>()?;
        let each = |of: fn(&[f64; 2]) -> f64| pairs.iter().map(of).collect::<Interval>();
        let ratio = each(|[own, floor]| own / floor);
        table.push(row![name, each(|pair| pair[0]), count, each(|pair| pair[1]), ratio]);
    }
    table.fact("ring", parameters.ring());
    table.fact("primes", limbs);
    table.fact("special_primes", parameters.special().len());
    table.fact("digits", parameters.digits());
    table.annex("transforms", transforms::against_tfhe_ntt(options)?);
    Ok(table)
}

/// The milliseconds of one transform of a limb that is in the cache: the mean over both directions and all primes.
fn transform(options: &Options, context: &Context) -> Result<f64> {
    let parameters = context.parameters();
    let (primes, mut limb) = (parameters.all_primes().count(), vec![1; parameters.ring()]);
    let all = milliseconds_of(options, || {
        // There and back leaves ones, which are residues of every prime.
        for index in 0..primes {
            context.forward(index, &mut limb);
            context.backward(index, &mut limb, 1);
        }
        Ok(())
    })?;
    Ok(all / (2 * primes) as f64)
}

fn done<T>(result: hssm_ckks::Result<T>) -> Result<()> {
    std::hint::black_box(result?);
    Ok(())
}

//! Kneser-Ney bigram and trigram baselines, under the protocol of `train lm`.
//!
//! `cargo run --example ngrams -- TRAIN VALIDATION`

use std::collections::{BTreeMap, HashMap};
use std::error::Error;
use std::path::PathBuf;

use hssm_features::ReadOptions;
use hssm_lm_precursor::{Corpus, Options, Tally};

const DISCOUNT: f32 = 0.75;

/// For each context, the count of each token after it.
type Counts<'a> = HashMap<&'a [u32], BTreeMap<u32, f32>>;

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(Into::into).collect();
    let paths: [PathBuf; 2] = paths.try_into().map_err(|_| "give two files: TRAIN VALIDATION")?;
    let [train, validation] = paths.map(|path| Corpus::read(&path, &ReadOptions::default()));
    let train = train?;
    let vocabulary = train.learn_vocabulary(Options::default().vocabulary)?;
    let (train, validation) = (train.tokens(&vocabulary)?, validation?.tokens(&vocabulary)?);
    for order in [2, 3] {
        let (counts, mut tally) = (count(&train, order), Tally::default());
        for place in 1..validation.len() {
            let mut chances = vec![1.0 / vocabulary.len() as f32; vocabulary.len()];
            let contexts = (0..order.min(place + 1)).map(|n| &validation[place - n..place]);
            for next in contexts.filter_map(|context| counts.get(context)) {
                let total: f32 = next.values().sum();
                let spare = DISCOUNT * next.len() as f32 / total;
                chances.iter_mut().for_each(|chance| *chance *= spare);
                next.iter().for_each(|(&at, n)| chances[at as usize] += (n - DISCOUNT) / total);
            }
            chances.iter_mut().for_each(|chance| *chance = chance.ln());
            tally.add(&chances, validation[place]);
        }
        println!("{order}-gram {}", serde_json::to_string(&tally.metrics())?);
    }
    Ok(())
}

/// The longest runs count each time they occur, and shorter ones once for each token before them.
fn count(stream: &[u32], order: usize) -> Counts<'_> {
    let mut counts = Counts::new();
    for run in stream.windows(order) {
        for start in 0..order {
            let next = counts.entry(&run[start..order - 1]).or_default();
            let count = next.entry(run[order - 1]).or_default();
            *count += 1.0;
            if *count > 1.0 {
                break;
            }
        }
    }
    counts
}

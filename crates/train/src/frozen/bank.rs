//! Lays out a bank of filters for some recordings, as the MiniRocket paper describes it.

use hssm_features::Samples;
use hssm_features::lookup::{Bank, Filter, Recording, Scaler};
use rand::RngExt;
use rand::seq::{IndexedRandom, index};
use rayon::prelude::*;

use crate::Result;
use crate::rng::Rng;

/// The ways to raise three of nine taps.
const KERNELS: usize = 84;
const MAX_DILATIONS: usize = 32;
/// A filter's thresholds are quantiles of its responses to so many recordings together.
const RECORDINGS: usize = 8;
/// Multiples of this, modulo 1, spread evenly however many are taken.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// A filter whose thresholds are still to be measured.
struct Draft<'a> {
    filter: Filter,
    recordings: Vec<&'a Samples>,
    quantiles: Vec<f64>,
}

/// A bank of about `width` features, whose widest filters span `length` samples.
pub(super) fn bank(
    series: &[&Samples],
    length: usize,
    width: usize,
    rng: &mut Rng,
) -> Result<Bank> {
    let scaler = Scaler::fit(series, 1)?;
    let mut quantiles = (1..).map(|count: u32| (f64::from(count) * GOLDEN_RATIO).fract());
    let mut drafts = Vec::new();
    let dilations = dilations(length, (width / KERNELS).max(1));
    for (rank, same) in dilations.chunk_by(|a, b| a == b).enumerate() {
        for (kernel, raised) in kernels().enumerate() {
            let filter = Filter {
                raised,
                dilation: same[0],
                channels: some_channels(series[0].width(), rng),
                padded: (rank + kernel).is_multiple_of(2),
                thresholds: Vec::new(),
            };
            let recordings = series.sample(rng, RECORDINGS).copied().collect();
            let quantiles = quantiles.by_ref().take(same.len()).collect();
            drafts.push(Draft { filter, recordings, quantiles });
        }
    }
    let filters = drafts.into_par_iter().map(|draft| draft.measured(&scaler));
    let filters = filters.collect::<Result<_>>()?;
    Ok(Bank::new(scaler, filters))
}

impl Draft<'_> {
    fn measured(self, scaler: &Scaler) -> Result<Filter> {
        let mut responses = Vec::new();
        for samples in self.recordings {
            responses.extend_from_slice(Recording::new(scaler, samples)?.responses(&self.filter));
        }
        responses.sort_unstable_by(f32::total_cmp);
        let threshold = |quantile: f64| {
            responses.get((quantile * responses.len() as f64) as usize).copied().unwrap_or(0.0)
        };
        Ok(Filter {
            thresholds: self.quantiles.into_iter().map(threshold).collect(),
            ..self.filter
        })
    }
}

fn kernels() -> impl Iterator<Item = [usize; 3]> {
    (0..Filter::TAPS).flat_map(|c| (0..c).flat_map(move |b| (0..b).map(move |a| [a, b, c])))
}

/// The dilation of each of a kernel's features, growing by a constant factor. Small ones repeat.
fn dilations(length: usize, features: usize) -> Vec<usize> {
    let widest = (length.saturating_sub(1) / (Filter::TAPS - 1)).clamp(1, Filter::MAX_DILATION);
    let grades = features.min(MAX_DILATIONS);
    let dilation = |feature: usize| {
        let share = (feature * grades / features) as f64 / (grades - 1).max(1) as f64;
        (widest as f64).powf(share) as usize
    };
    (0..features).map(dilation).collect()
}

/// Few channels more often than many.
fn some_channels(channels: usize, rng: &mut Rng) -> Vec<usize> {
    let most = channels.min(Filter::MAX_CHANNELS);
    let count = ((most + 1) as f64).powf(rng.random()) as usize;
    index::sample(rng, channels, count.min(most)).into_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_and_dilations_cover_their_ranges() {
        assert_eq!(kernels().count(), KERNELS);
        assert_eq!(dilations(129, 5), [1, 2, 4, 8, 16]);
        assert_eq!(dilations(3, 2), [1, 1]);
    }
}

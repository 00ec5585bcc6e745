//! Turns the scores of a ridge into log-odds.

/// The factor from 1/4 to 8 with the least cross-entropy on held-out scores.
pub(crate) fn calibrate(held: &[(Vec<f64>, usize)]) -> f64 {
    let loss = |scale: f64| {
        let of_example = |(scores, class): &(Vec<f64>, usize)| {
            let scores = if let [score] = scores[..] { &[-score, score] } else { &scores[..] };
            scores.iter().map(|score| (scale * (score - scores[*class])).exp()).sum::<f64>().ln()
        };
        // The prior decides only when few examples are held out.
        held.iter().map(of_example).sum::<f64>() + scale.ln().powi(2)
    };
    let scales = (-32..=48).map(|step| (f64::from(step) / 16.0).exp2());
    scales
        .map(|scale| (loss(scale), scale))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(1.0, |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calibration_finds_the_odds() {
        // Right 4 times in 5 at the scores ±0.25: exp(2 · 0.25 · scale) = 4.
        let held: Vec<_> = (0..5000).map(|at| (vec![0.25], usize::from(at % 5 != 0))).collect();
        assert!((calibrate(&held) / (2.0 * 4f64.ln()) - 1.0).abs() < 0.03);
    }
}

//! Sorts inputs of unequal lengths into groups, since a request pads all of its inputs to the longest.

use hssm_core::Sequence;
use hssm_core::plan::{Contract, Form};

/// A group makes keys and encodes weights of its own, which takes about as long as this much work.
const WORTH_A_GROUP: usize = 6_000;

/// The places of the sequences in each group. Only the packed schedule is slow enough to gain from several.
pub(super) fn groups(contract: &Contract, sequences: &[Sequence]) -> Vec<Vec<usize>> {
    let mut order = Vec::from_iter(0..sequences.len());
    if contract.form != Form::Packed {
        return vec![order];
    }
    order.sort_by_key(|&at| sequences[at].len());

    let work = |group: &[usize]| {
        let shape = contract.shape_for(group.len(), sequences[*group.last()?].len()).ok()?;
        Some(contract.packed_work(shape)? as usize)
    };
    split(&order, &work).0
}

/// The cheapest groups that halving finds, and their cost. A group that has no cost can't run, and stays whole.
fn split(order: &[usize], cost: &impl Fn(&[usize]) -> Option<usize>) -> (Vec<Vec<usize>>, usize) {
    let whole = cost(order).unwrap_or(0);
    if whole > WORTH_A_GROUP && order.len() > 1 {
        // A power of two fills its batches.
        let (short, long) = order.split_at(order.len().next_power_of_two() / 2);
        let ((short, of_short), (long, of_long)) = (split(short, cost), split(long, cost));
        if of_short + of_long + WORTH_A_GROUP < whole {
            return ([short, long].concat(), of_short + of_long + WORTH_A_GROUP);
        }
    }
    (vec![order.into()], whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_input_leaves_the_short_ones_unpadded() {
        let padded = |lengths: &[usize]| Some(200 * lengths.len() * lengths.last()?);
        assert_eq!(split(&[2, 2, 3, 3, 100], &padded).0, [vec![2, 2, 3, 3], vec![100]]);
        assert_eq!(split(&[20, 20, 21, 22], &padded).0, [[20, 20, 21, 22]]);
    }

    /// Smaller groups would send fewer ciphertexts, but in a layout that is more work.
    #[test]
    fn a_batch_that_is_cheapest_whole_stays_whole() -> anyhow::Result<()> {
        let bundle =
            crate::Bundle::from_files(|name| hssm_sentiment::client_file(name).map(Vec::from))?;
        let contract = bundle.contracts().get(hssm_core::Schedule::Packed)?;
        let text = Sequence::new(contract.width(), vec![0.0; 32 * contract.width()])?;
        assert_eq!(groups(contract, &vec![text; 70]), [Vec::from_iter(0..70)]);
        Ok(())
    }
}

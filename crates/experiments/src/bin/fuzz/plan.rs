//! `plan.json`, and what a client works out from a plan that a server gave it.

use anyhow::Result;
use hssm_client::protocol::limits;
use hssm_client::{KeySet, Processor};
use hssm_core::Sequence;
use hssm_core::plan::{Contract, Contracts, Digests};
use hssm_core::wire::piece_at;

use crate::stored;
use crate::target::Target;

/// One example, a part of a batch, and many batches.
const BATCHES: [usize; 3] = [1, 33, 100_000];
/// A plan may rightly ask for a larger request, but making it would take the fuzzer's time.
const MAX_REQUEST_BYTES: usize = 4 << 20;

pub struct Plans;

impl Target for Plans {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        let mut seeds = Vec::new();
        for file in stored::of_each_model("client/plan.json")? {
            // With one contract to a file, fewer mutations are lost on the others.
            for contract in Contracts::from_bytes(&file)?.all() {
                let alone = Contracts::only(contract.clone()).to_bytes()?;
                seeds.extend(Contracts::from_bytes(&alone).is_ok().then_some(alone));
            }
            seeds.push(file);
        }
        Ok(seeds.into_iter().map(stored::compact).collect())
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let contracts = Contracts::from_bytes(data)?;
        _ = Digests::from_plan(data).check("encoder.json", b"{}");
        limits::readout(&contracts, None);
        for contract in contracts.all() {
            _ = follow(contract);
        }
        Ok(())
    }
}

/// Lays requests out, fills one, and judges a reply's scores.
fn follow(contract: &Contract) -> Result<()> {
    contract.security_note();
    limits::check_key(contract)?;
    for shape in BATCHES.into_iter().flat_map(|examples| contract.shape_for(examples, 1)) {
        limits::reply(contract, shape);
        piece_at(contract, shape, true, 0);
    }

    let mut scores = [0.5];
    contract.round(&mut scores, false);
    contract.error_of(contract.error_bound, 1, &scores);
    _ = contract.check_range(1, &scores);

    let steps = contract.steps().fixed().unwrap_or(1);
    let shape = contract.shape_for(1, steps)?;
    if hssm_core::wire::Request::size(contract, shape, false) > MAX_REQUEST_BYTES {
        return Ok(());
    }
    let input = [Sequence::new(contract.width(), vec![0.5; steps * contract.width()])?];
    if contract.schedule.is_lifted() {
        KeySet::generate(contract, Processor::default())?.encrypt(&input)?;
    } else {
        contract.pack(shape, &input, contract.inputs(shape) - 1);
    }
    Ok(())
}

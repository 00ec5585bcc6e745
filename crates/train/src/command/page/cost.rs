//! What one encrypted query of a model takes, as its plan counts it.

use hssm_core::Plan;
use hssm_core::plan::Contracts;
use hssm_features::{Dataset, Example};
use indicatif::DecimalBytes;

use crate::{Fitted, Result};

pub(crate) struct QueryCost {
    /// A heading and a text for each figure.
    pub lines: Vec<(&'static str, String)>,
}

impl QueryCost {
    /// For the training example of median length, on the schedule that `infer` takes by default.
    pub fn new(fitted: &Fitted, contracts: &Contracts, data: &Dataset) -> Result<Self> {
        let mut examples = Vec::from_iter(&data.examples);
        let length = |example: &&Example| {
            (example.text().map(str::len), example.samples().map(|s| s.values().len()))
        };
        let (_, median, _) = examples.select_nth_unstable_by_key(data.examples.len() / 2, length);
        let steps = fitted.encoder.encode(median)?.len().max(1);

        let contract = contracts.preferred()?;
        let cost = Plan::adopt(&fitted.model, contract)?.cost(contract.shape_for(1, steps)?)?;
        let (parameters, size) =
            (&contract.parameters, |bytes: usize| DecimalBytes(bytes as u64).to_string());
        let (ring, bits, security) =
            (parameters.ring(), parameters.log2_modulus(), parameters.security_bits());
        let (secret, public, rotations) =
            (cost.ciphertext_products, cost.plaintext_products, cost.rotations);
        let error = contract.error_bound * fitted.encoder.memory().scale.unwrap_or_default().spread;

        let lines = vec![
            ("query", format!("one example of median length; its steps: {steps}")),
            ("request", size(cost.request_bytes)),
            ("reply", size(cost.reply_bytes)),
            ("key", format!("{}, sent once", size(contract.eval_key_bytes()))),
            (
                "server",
                format!(
                    "{secret} products of ciphertexts, {public} with weights, {rotations} rotations"
                ),
            ),
            ("security", format!("{security}-bit CKKS: ring {ring}, with a {bits}-bit modulus")),
            (
                "error",
                format!(
                    "within {error:.1e} of plaintext, {}",
                    if contract.error_proved() { "proved" } else { "by an estimate" }
                ),
            ),
        ];
        Ok(Self { lines })
    }
}

//! The paper's profile, in which every operation is OpenFHE's own.

use hssm_core::plan::Compiled;
use hssm_server::{BackendName, Error, Result};

use super::runner::Run;

pub(super) fn scores(backend: BackendName, run: Run, circuit: Compiled) -> Result<Vec<Vec<f64>>> {
    match (backend, run, circuit) {
        #[cfg(feature = "openfhe")]
        (BackendName::Openfhe, Run { report, sequences, progress }, circuit) => {
            use hssm_exchange::usage::{Bytes, timed};

            let contract = circuit.contract();
            let connect = || hssm_backend_openfhe::PaperClient::connect(contract, &circuit.keys());
            let (server, client) = timed(&mut report.milliseconds.keygen, connect)?;
            let [inputs, outputs] = [contract.inputs(circuit.shape()), contract.outputs()]
                .map(|count| count * sequences.len());
            let scores = Run { report, sequences, progress }.on(&server, &client, circuit)?;

            // OpenFHE picked the primes and holds the ciphertexts, so the report takes its word.
            let (facts, parameters) = (client.facts(&server)?, &mut report.parameters);
            (parameters.ring_dimension, parameters.log2_modulus) = (facts.ring, facts.log2_modulus);
            parameters.final_level = Some(facts.final_level);
            parameters.noise_scale_degree = Some(facts.noise_scale_degree);
            report.bytes = Bytes::new(
                inputs * facts.input_bytes,
                outputs * facts.output_bytes,
                facts.eval_key_bytes,
            );
            Ok(scores)
        }
        _ => Err(Error::Usage("the paper's profile runs only on openfhe".into())),
    }
}

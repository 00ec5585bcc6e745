//! No mask `a` is used twice under one secret. Two ciphertexts that shared one would give away the
//! difference of their messages. hssm-ckks tests forks, since that takes a process with no threads.

use std::collections::HashSet;

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_infer::{Producer, Schedule};

use crate::{Site, json_lines, steps};

/// The first 32 bytes of each row of a request for the same example: its seed, or the start of its mask.
fn masks(request: &[u8], rows: usize) -> Vec<Vec<u8>> {
    let start = 56 + 8 * usize::from(request[52]) + 17;
    let inputs = &request[start..request.len() - 32];
    assert_eq!(inputs.len() % rows, 0);
    inputs.chunks(inputs.len() / rows).map(|row| row[..32].to_vec()).collect()
}

#[test]
fn requests_threads_and_restarts_share_no_mask() {
    let site = Site::with(Samples::new(1).diagonal(Steps::Fixed(2), 1).unwrap());
    // A full batch has a row for each of 2 steps, 3 features and 4 polynomials, and a stream one for each step.
    for (flag, examples, rows) in [("", 2048, 24), (" --stream", 1, 2)] {
        site.text(&format!("keygen --model model --out keys --force{flag}"));
        site.write("in.jsonl", json_lines(std::iter::repeat_n(0..2, examples)));
        for key in ["keys/secret.key", "keys/public.key"] {
            let mut all = Vec::new();
            for backend in ["native", hssm_infer::BackendName::default().name()].repeat(2) {
                site.text(&format!(
                    "encrypt --model model --key {key} --input in.jsonl --out request --backend {backend}"
                ));
                all.extend(masks(&site.read("request"), rows));
            }

            let producer = Producer::load(&site.bundle(), site.path(key)).unwrap();
            assert!(
                [Schedule::Lifted, Schedule::LiftedStream].contains(&producer.contract().schedule)
            );
            let inputs = vec![steps(0..2); examples];
            let twice = || {
                [(); 2]
                    .map(|()| masks(producer.encrypt(&inputs).unwrap().as_bytes(), rows))
                    .concat()
            };
            std::thread::scope(|scope| {
                let threads = [(); 3].map(|()| scope.spawn(twice));
                all.extend(threads.into_iter().flat_map(|thread| thread.join().unwrap()));
            });
            assert_eq!(HashSet::<&Vec<u8>>::from_iter(&all).len(), 10 * rows, "{key}{flag}");
        }
    }
}

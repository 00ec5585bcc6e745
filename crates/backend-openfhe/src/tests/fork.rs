//! A forked process repeats none of its parent's draws.

use std::io::{Read, Write};

use hssm_ckks::{Native, Parameters, Provider};
use hssm_core::Fingerprint;

use crate::provider;

const DRAWS: usize = 3;
/// Set in the process that runs this test alone.
const ALONE: &str = "HSSM_TEST_ALONE";

unsafe extern "C" {
    safe fn fork() -> i32;
    safe fn _exit(status: i32) -> !;
}

/// The fingerprints of a secret, of noise, and of a switching key for a fixed secret.
fn draws(provider: &dyn Provider, parameters: &Parameters) -> [[u8; 16]; DRAWS] {
    let zero = vec![0; parameters.primes().len() * parameters.ring()];
    let key = provider.switch_key(parameters, &zero, 0).unwrap();
    let key = key.map(|key| format!("{:?}", key.digits[0].parts));
    let [secret, noise] = [provider.ternary(256), provider.noise(256)]
        .map(|samples| format!("{:?}", &samples.unwrap()[..]));
    let key = key.unwrap_or_else(|| format!("{:?}", provider.seed().unwrap()));
    [secret, noise, key].map(|text| *Fingerprint::of(text.as_bytes()).as_bytes())
}

#[test]
fn parent_and_child_draw_apart() {
    // A child inherits the locks that other tests' threads hold, so the test starts anew with none.
    if std::env::var_os(ALONE).is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone.arg("parent_and_child_draw_apart").env(ALONE, "1").output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        return assert!(said.contains("ok. 1 passed"), "{said}");
    }

    let parameters = Parameters::generate(8192, &[45, 36, 36], 3).unwrap();
    for provider in [provider().unwrap(), &Native] {
        // Any generator that is seeded once is seeded by now.
        draws(provider, &parameters);

        let (mut reader, mut writer) = std::io::pipe().unwrap();
        let is_child = fork() == 0;
        let own = draws(provider, &parameters);
        if is_child {
            _exit(writer.write_all(own.as_flattened()).is_err().into());
        }
        drop(writer);

        let mut childs = [[0; 16]; DRAWS];
        reader.read_exact(childs.as_flattened_mut()).unwrap();
        assert!(own.iter().all(|draw| !childs.contains(draw)), "{}", provider.name());
    }
}

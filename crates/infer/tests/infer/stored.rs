//! Files of format version 1, which every later version must open. tests/v1/README.md describes them.

use std::path::{Path, PathBuf};

use hssm_core::Fingerprint;
use hssm_core::wire::{self, Ciphertext, EvalKey, SecretKey};
use hssm_infer::{Bundle, Client, Engine, Example, Package, Producer, Samples, Server, Session};

use crate::{assert_close, assert_fails};

/// One of each kind.
pub const FILES: [&str; 6] =
    ["TEST-ONLY-secret.key", "public.key", "eval.key", "request", "reply", "state"];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v1").join(name)
}

pub fn read(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

pub fn server() -> Server {
    Server::new(Package::load(path("model")).unwrap(), &Engine::default()).unwrap()
}

/// For requests, and for streams.
pub fn roles() -> [(Client, Session); 2] {
    let bundle = Bundle::load(path("model")).unwrap();
    ["", "stream-"].map(|kind| {
        let client = Client::load(&bundle, path(&format!("TEST-ONLY-{kind}secret.key"))).unwrap();
        let key =
            if kind.is_empty() { read("eval.key").into() } else { client.eval_key().unwrap() };
        (client, server().session(&key).unwrap())
    })
}

#[test]
fn version_1_opens_whole() {
    // The model gives Σ 0.5^age · x², and the files hold the steps 0.5 and -1.
    let [(client, session), (listener, streams)] = roles();
    let score = |client: &Client, reply| client.decrypt(&reply).unwrap().remove(0).scores;
    assert_close(&score(&client, read("reply").into()), &[-1.125, 1.125]);
    assert_close(
        &score(&client, session.evaluate(&read("request").into()).unwrap()),
        &[-1.125, 1.125],
    );

    let step = [Example::Samples(Samples::new(1, vec![0.25]).unwrap())];
    let producer =
        Producer::load(&Bundle::load(path("model")).unwrap(), path("public.key")).unwrap();
    assert_close(
        &score(&client, session.evaluate(&producer.encrypt(&step).unwrap()).unwrap()),
        &[-0.0625, 0.0625],
    );

    let mut stream = streams.resume_stream(&read("state").into()).unwrap();
    stream.push(&listener.encrypt(&step).unwrap()).unwrap();
    assert_close(&score(&listener, stream.read_out().unwrap()), &[-0.625, 0.625]);
    assert_eq!(stream.steps().unwrap(), 3);
}

/// A real one takes megabytes, so this one is made from seeds, and known by its hash.
#[test]
fn a_version_1_key_switch_keeps_its_bytes() {
    let header = SecretKey::from_bytes(&read("TEST-ONLY-stream-secret.key")).unwrap().header;
    let pair = |seed: u8| {
        Ciphertext::new(
            [0, 1].map(|part| wire::expand(&[seed + part; 32], &header.parameters, 8)).into(),
        )
    };
    let key = EvalKey::new(header.clone(), [(5, [0, 2, 4].map(pair).into())].into());
    let bytes = key.to_bytes().unwrap();
    assert_eq!(Fingerprint::of(&bytes).to_string(), "4f1d4ff7df3f1bf47eddc7cdcc0ce5ff");
    assert!(EvalKey::from_bytes(&bytes).unwrap().keys == key.keys);
    assert_fails(server().session(&bytes.into()), "not the 1 of the plan");
}

//! Files of format version 1, which every later version must open. tests/v1/README.md describes them.

use std::path::{Path, PathBuf};

use hssm_infer::{Bundle, Client, Engine, Example, Package, Producer, Samples, Server, Session};

use crate::assert_close;

/// One of each kind.
pub const FILES: [&str; 6] =
    ["TEST-ONLY-secret.key", "public.key", "stream-eval.key", "request", "reply", "state"];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v1").join(name)
}

pub fn read(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

pub fn server() -> Server {
    Server::new(Package::load(&path("model")).unwrap(), &Engine::default()).unwrap()
}

/// For requests, and for streams.
pub fn roles() -> [(Client, Session); 2] {
    let bundle = Bundle::load(&path("model")).unwrap();
    ["", "stream-"].map(|kind| {
        let client = Client::load(&bundle, &path(&format!("TEST-ONLY-{kind}secret.key"))).unwrap();
        (client, server().session(&read(&format!("{kind}eval.key")).into()).unwrap())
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
        Producer::load(&Bundle::load(&path("model")).unwrap(), &path("public.key")).unwrap();
    assert_close(
        &score(&client, session.evaluate(&producer.encrypt(&step).unwrap()).unwrap()),
        &[-0.0625, 0.0625],
    );

    let mut stream = streams.resume_stream(&read("state").into()).unwrap();
    stream.push(&listener.encrypt(&step).unwrap()).unwrap();
    assert_close(&score(&listener, stream.read_out().unwrap()), &[-0.625, 0.625]);
    assert_eq!(stream.steps().unwrap(), 3);
}

//! Encrypt once, ask many: stored encrypted reviews answer a question that nobody had when they were sent.
//!
//! The server keeps one key and one request. It trains a second model for the same client on text of its
//! own, and runs that on the stored request. Only the client can read either reply.

use std::error::Error;

use hssm_client::{Bundle, Client, Example, Schedule};
use hssm_server::{Engine, Package, Server};
use hssm_train::{Dataset, Options, Progress};

const REVIEWS: [&str; 2] = ["the soundtrack is wonderful", "the actors are dreadful"];

fn main() -> Result<(), Box<dyn Error>> {
    // The client sends its key and its reviews, once.
    let bundle = Bundle::from_files(|name| hssm_sentiment::client_file(name).map(<[u8]>::to_vec))?;
    let client = Client::generate(&bundle, Schedule::Auto)?;
    let (key, request) = (client.eval_key()?, client.encrypt(&REVIEWS.map(Example::from))?);

    // The first question: is each review positive?
    let sentiment = Package::embedded(hssm_sentiment::WEIGHTS, hssm_sentiment::client_file)?;
    let server = Server::new(sentiment, &Engine::default())?;
    let session = server.session(&key)?;
    let moods = client.decrypt(&session.evaluate(&request)?)?;

    // Later, the server's owner has a new one: what is each review about?
    let folder = tempfile::tempdir()?;
    let mut options = Options::default();
    (options.client_from, options.epochs) = (Some("builtin:sentiment".into()), Some(10));
    hssm_train::fit(&options, &topics(), &Progress::silent())?.export(folder.path())?;
    let reply = server.beside(Package::load(folder.path())?).share(&session)?.evaluate(&request)?;

    // The client has uploaded nothing more. It needs the new model's labels and plan to read the reply.
    let subjects = client.for_model(&Bundle::load(folder.path())?)?.decrypt(&reply)?;
    for ((review, mood), subject) in REVIEWS.iter().zip(&moods).zip(&subjects) {
        println!("{review}: {}, about the {}", mood.label, subject.label);
    }
    assert_eq!([&moods[0].label, &moods[1].label], ["positive", "negative"]);
    assert_eq!([&subjects[0].label, &subjects[1].label], ["music", "acting"]);
    Ok(())
}

/// The server's own training text, which has none of the reviews' nouns or adjectives.
fn topics() -> Dataset {
    let music = ["music", "songs", "melody", "orchestra", "composer", "tunes", "album", "singing"];
    let acting = ["acting", "cast", "actress", "actor", "performers", "roles", "stars", "players"];

    let (mut texts, mut labels) = (Vec::new(), Vec::new());
    for (label, nouns) in [("music", music), ("acting", acting)] {
        for noun in nouns {
            for verdict in ["is great", "are awful", "was fine", "seemed dull"] {
                texts.push(Example::Text(format!("the {noun} {verdict}")));
                labels.push(label.to_owned());
            }
        }
    }
    Dataset::new(texts, Some(labels))
}

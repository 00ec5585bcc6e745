//! Files of the formats and schedules that release 0.1.1 brought, which every later version must
//! open. tests/v2/README.md describes them.

use std::fs;
use std::path::Path;

use hssm_core::{Fingerprint, Model};
use hssm_infer::{
    Bundle, Client, Example, LanguageBundle, LanguageClient, Producer, Reply, Samples, Schedule,
    Session, Text,
};
use serde_json::json;

use crate::stored::{Version, assert_interface_stays};
use crate::{Site, assert_close, scores};

const V2: Version = Version("v2");

/// The files of one schedule, with both roles under their key.
struct Exchange {
    folder: &'static str,
    bundle: Bundle,
    client: Client,
    session: Session,
}

impl Exchange {
    fn open(folder: &'static str, model: &str) -> Self {
        let model = format!("models/{model}");
        let bundle = Bundle::load(V2.path(&model)).unwrap();
        let client = Client::load(&bundle, V2.path(folder).join("TEST-ONLY-secret.key")).unwrap();
        let key = V2.read(&format!("{folder}/eval.key")).into();
        let session = V2.server(&model).session(&key).unwrap();
        assert_eq!(session.contract().schedule.to_string(), folder);
        Self { folder, bundle, client, session }
    }

    fn file<T: From<Vec<u8>>>(&self, name: &str) -> T {
        V2.read(&format!("{}/{name}", self.folder)).into()
    }

    #[track_caller]
    fn assert_score(&self, reply: &Reply, score: f64) {
        assert_close(&self.client.decrypt(reply).unwrap()[0].scores, &[-score, score]);
    }

    /// The stored request and reply hold `steps`, which have this score.
    #[track_caller]
    fn assert_opens_whole(&self, steps: Samples, score: f64) {
        self.assert_score(&self.file("reply"), score);

        let public_key = V2.path(self.folder).join("public.key");
        let producer = Producer::load(&self.bundle, public_key).unwrap();
        let produced = producer.encrypt(&[steps.into()]).unwrap();
        for request in [self.file("request"), self.file("public-request"), produced] {
            self.assert_score(&self.session.evaluate(&request).unwrap(), score);
        }
    }
}

/// Steps for the model `squares`, whose score is Σ 0.5^age · x².
fn series(values: &[f32]) -> Samples {
    Samples::new(1, values.into()).unwrap()
}

#[test]
fn the_lifted_files_open_whole() {
    Exchange::open("lifted", "squares").assert_opens_whole(series(&[0.5, -1.0]), 1.125);
}

#[test]
fn the_packed_files_open_whole() {
    // The score is Σ 0.5^age · (x + y) x + 0.25^age · (x - y) y, or 0.75 + 0.0625 + 0.5 - 0.75.
    let steps = Samples::new(2, vec![1.0, 0.5, -1.0, 0.5]).unwrap();
    Exchange::open("packed", "by-channel").assert_opens_whole(steps, 0.5625);
}

#[test]
fn a_lifted_stream_opens_whole_and_goes_on() {
    let stored = Exchange::open("lifted-stream", "squares");
    stored.assert_opens_whole(series(&[0.5, -1.0]), 1.125);

    let mut stream = stored.session.resume_stream(&stored.file("state")).unwrap();
    stream.push(&stored.client.encrypt(&[series(&[0.25]).into()]).unwrap()).unwrap();
    stored.assert_score(&stream.read_out().unwrap(), 0.625);
    assert_eq!(stream.steps().unwrap(), 3);
}

#[test]
fn a_stored_stream_of_a_server_goes_on() {
    let (site, stored) = (V2.site("models/squares"), Exchange::open("lifted-stream", "squares"));
    fill_store(&site, &V2.path("store"), "");
    let replica = site.serve("");

    let owner = Fingerprint::from([7; 16]);
    let stream = replica.remote().stream(Fingerprint::of(owner.as_bytes()), Some(owner));
    assert_eq!(stream.steps().unwrap(), 2);
    let step = stored.client.encrypt(&[series(&[0.25]).into()]).unwrap();
    assert!(stream.push(3, &step).unwrap());
    stored.assert_score(&stream.read_out().unwrap(), 0.625);

    // Opening it again is refused unless the stored terms are understood.
    let again = replica.remote().open_stream_as(owner, &stored.file("eval.key"), 1).unwrap();
    assert_eq!(again.steps().unwrap(), 3);
    again.delete().unwrap();
    assert!(stream.steps().is_err());
}

/// Copies the files under a folder into the site's store, which may be a bucket.
fn fill_store(site: &Site, folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.path().is_dir() {
            fill_store(site, &entry.path(), &format!("{name}/"));
        } else {
            site.store.write(&name, &fs::read(entry.path()).unwrap());
        }
    }
}

#[test]
fn a_packed_stream_opens_whole_and_goes_on_with_its_text() {
    // Two tokens of its vocabulary.
    const ONE: u32 = 262;
    const THR: u32 = 263;
    // The client's readout magnifies the error of the scores.
    const LOGIT_ERROR: f64 = 0.01;

    let (site, folder) = (Site::new(), V2.path("models/stacked-lm"));
    let file = |name: &str| V2.read(&format!("packed-stream/{name}"));
    site.write("keys/secret.key", file("TEST-ONLY-secret.key"));
    site.write("text.json", file("text.json"));

    let (bundle, model) = (LanguageBundle::load(&folder).unwrap(), Model::load(&folder).unwrap());
    let (table, client) =
        (bundle.table(), LanguageClient::open(&bundle, site.path("keys")).unwrap());
    assert_eq!(client.contract().schedule, Schedule::PackedStream);
    // The evaluation key takes megabytes, and has the format of the stored packed one.
    let session = V2.server("models/stacked-lm").session(&client.eval_key().unwrap()).unwrap();

    let exact = |tokens: &[u32]| {
        table.logits(&model.scores(&table.steps(tokens).unwrap()).unwrap()).unwrap()
    };
    let assert_follows = |reply: Reply, tokens: &[u32], best: &str| {
        let next = client.decrypt(&reply, Some(tokens.len())).unwrap();
        let errors =
            next.logits.iter().zip(exact(tokens)).map(|(found, exact)| (found - exact).abs());
        assert!(errors.fold(0.0, f64::max) < LOGIT_ERROR);
        assert_eq!(next.candidates(table.vocabulary(), 1)[0].token, best);
    };

    let record = site.path("text.json");
    let mut text =
        Text::open(table.vocabulary(), model.fingerprint(), None, Some(&record)).unwrap();
    assert_eq!(text.since(1).trim(), "one two");
    let logits = exact(text.tokens());
    assert_close(&[logits[THR as usize] - logits[ONE as usize]], &[10.1050]);

    assert_follows(file("reply").into(), text.tokens(), " thr");
    let mut fresh = session.open_stream(1).unwrap();
    fresh.push(&file("request").into()).unwrap();
    assert_follows(fresh.read_out().unwrap(), text.tokens(), " thr");

    let mut resumed = session.resume_stream(&file("state").into()).unwrap();
    let sent = text.tokens().len();
    text.extend(&[THR]);
    resumed.push(&client.encrypt(text.tokens(), sent..sent + 1).unwrap()).unwrap();
    assert_follows(resumed.read_out().unwrap(), text.tokens(), "ee");
}

#[test]
fn each_kind_of_classifier_keeps_its_plan_and_scores() {
    let text = r#"{"text": "the cast is warm"}"#;
    let wave = json!({ "values": Vec::from_iter((0..12).map(|step| [(1.5 * step as f32).sin()])) });
    for (model, input, expected) in [
        ("deep-samples", wave.to_string(), &[7.7041, -7.7041][..]),
        ("light", wave.to_string(), &[2.6945, -2.6945]),
        ("multi-label", text.into(), &[7.4789, -7.4789, 7.6303]),
    ] {
        let site = V2.site(&format!("models/{model}"));
        site.write("in.jsonl", input);
        assert_close(&scores(&site.play_roles(), 0), expected);
    }
}

#[test]
fn a_later_model_answers_the_request_for_the_one_whose_client_it_shares() {
    let [first, later] = ["models/deep-text", "models/shared"];
    let bundle = |model: &str| Bundle::load(V2.path(model)).unwrap();
    let client = Client::generate(&bundle(first), Schedule::Auto).unwrap();
    let request = client.encrypt(&[Example::from("the cast is warm")]).unwrap();
    let session = V2.server(first).session(&client.eval_key().unwrap()).unwrap();
    let mood = client.decrypt(&session.evaluate(&request).unwrap()).unwrap().remove(0);
    assert_eq!((&*mood.label, session.contract().schedule), ("good", Schedule::Packed));
    assert_close(&mood.scores, &[-0.8823, 0.8823]);

    let reply = V2.server(later).share(&session).unwrap().evaluate(&request).unwrap();
    let topic = client.for_model(&bundle(later)).unwrap().decrypt(&reply).unwrap().remove(0);
    assert_eq!(topic.label, "cast");
    assert_close(&topic.scores, &[1.8128, -1.8128]);
}

#[test]
fn a_regression_reads_a_log_as_it_did_in_training() {
    // It has to find its channels by name, fill the gap, and cut one segment of each trial.
    let site = V2.site("models/regression");
    site.write("log.csv", LOG);
    let report = site.json("--model model --input log.csv");
    let predictions = report["predictions"].as_array().unwrap();
    let values = predictions.iter().map(|prediction| prediction["value"].as_f64().unwrap());

    // The error of a value is that of a score times the spread of the values, which is about 10.
    let hundreds = Vec::from_iter(values.map(|value| value / 100.0));
    assert_close(&hundreds, &[1.1305, 1.2291]);
}

const LOG: &str = "trial,y,x,wear\na,0,1.0,110\na,,1.1,111\na,1,1.2,112\na,0,1.3,113\n\
    b,1,2.0,120\nb,0,2.1,121\nb,-1,2.2,122\nb,0,2.3,123\n";

#[test]
fn the_flags_and_json_keys_of_the_second_release_stay() {
    let site = V2.site("models/squares");
    for model in ["regression", "multi-label", "stacked-lm"] {
        std::os::unix::fs::symlink(V2.path("models").join(model), site.path(model)).unwrap();
    }
    site.write("log.csv", LOG);
    site.write("in.jsonl", r#"{"values": [[0.5], [-1]], "label": "high"}"#);
    site.write("steps.csv", "0.5\n-1\n");
    site.write("tags.txt", "__label__cast __label__good the cast is warm\n");
    fill_store(&site, &V2.path("store"), "");
    assert_interface_stays(&site, V2);
}

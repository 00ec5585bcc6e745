//! Activity recognition on a wearable's samples, where the server never sees one.
//!
//! A phone holds the secret key, a watch only the public key, and a server on loopback the stream.
//! The accelerometer is simulated; docs/guides/streams.md trains on recordings instead.

use std::f32::consts::TAU;
use std::path::Path;

use anyhow::{Result, ensure};
use hssm_core::Model;
use hssm_core::model::{Affine, Block, Carry, Network, Path as Branch, Steps};
use hssm_features::Encoder;
use hssm_infer::serve::{Options, Service};
use hssm_infer::{Client, Engine, Package, Producer, Remote, Samples, Schedule, Server};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Each with its pace in hertz, and its swing along the three axes in g.
const ACTIVITIES: [(&str, f32, [f32; 3]); 3] = [
    ("resting", 0.0, [0.0; 3]),
    ("walking", 2.0, [0.6, 0.1, 0.2]),
    ("running", 3.0, [0.7, 0.8, 1.2]),
];

/// Two seconds at 20 samples a second.
fn record(activity: usize, rng: &mut StdRng) -> Result<Samples> {
    let ((_, pace, swing), phase) = (ACTIVITIES[activity], rng.random::<f32>());
    let wave =
        |t: u8| swing.map(|swing| swing * (TAU * (pace * f32::from(t) / 20.0 + phase)).sin());
    let noisy = (0..40).flat_map(wave).map(|value| value + rng.random_range(-0.05..0.05));
    Ok(Samples::new(3, noisy.collect())?)
}

/// The state is each axis's recent energy, and the readout picks the nearest activity's mean.
fn train(folder: &Path, rng: &mut StdRng) -> Result<()> {
    let recordings: Vec<Samples> = (0..3).map(|at| record(at, rng)).collect::<Result<_>>()?;
    let labels = ACTIVITIES.map(|activity| activity.0.into()).into();
    let projection = [0.3, 0.0, 0.0, 0.0, 0.3, 0.0, 0.0, 0.0, 0.3];
    let encoder = Encoder::for_samples(labels, &recordings, Steps::Any, &projection)?;
    let model = |readout: Affine| {
        let x = || Branch::new(Affine::identity(3), [0.0, 1.0, 0.0]);
        let block = Block::new(Affine::identity(3), x(), x(), Carry::Public(vec![0.9]), readout);
        Model::new(Network::Recurrent(vec![block]), Steps::Any)
    };
    let (energy, mut weights, mut bias) = (model(Affine::identity(3))?, Vec::new(), Vec::new());
    for recording in recordings {
        let mean = energy.scores(&encoder.encode(&recording.into())?)?;
        weights.extend(mean.iter().map(|value| 4.0 * value));
        bias.push(mean.iter().map(|value| -2.0 * value * value).sum());
    }
    model(Affine::dense(weights, bias)?)?.export(folder)?;
    Ok(encoder.save(folder.join("client"))?)
}

fn main() -> Result<()> {
    let (folder, mut rng) = (tempfile::tempdir()?, StdRng::seed_from_u64(1));
    train(folder.path(), &mut rng)?;

    let (runtime, mut options) = (tokio::runtime::Runtime::new()?, Options::default());
    options.listen = "127.0.0.1:0".into();
    options.store = Some(folder.path().join("store").display().to_string());
    let server = Server::new(Package::load(folder.path())?, &Engine::default())?;
    let service = runtime.block_on(Service::bind(server, &options))?;
    let url = format!("http://{}", service.address()?);
    runtime.spawn(service.run(std::future::pending()));

    let remote = Remote::connect_with_cache(&url, None, None)?;
    let phone = Client::generate(remote.bundle(), Schedule::Stream)?;
    let stream = remote.open_stream(&phone.eval_key()?, 1)?;
    let watch = Producer::new(remote.bundle(), &phone.public_key()?)?;

    let mut step = 0;
    for activity in [1, 2, 0] {
        for sample in record(activity, &mut rng)?.steps() {
            step += 1;
            stream.push(step, &watch.encrypt(&[Samples::new(3, sample.into())?.into()])?)?;
        }
        let label = &phone.decrypt(&stream.read_out()?)?[0].label;
        println!("after {step} samples: {label}");
        ensure!(label == ACTIVITIES[activity].0, "the wearer was {}", ACTIVITIES[activity].0);
    }
    Ok(stream.delete()?)
}

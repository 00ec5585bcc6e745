//! libFuzzer's entry into the reader that `HSSM_READER` names; `scripts/fuzz` builds and runs it.
//!
//! Each reader goes on to use what it read, since a check that is missing shows only then.
#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs, panic, process};

use anyhow::{Context, Result};
use hssm_client::{KeySet, Processor};
use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::plan::Contracts;
use hssm_core::wire::{EncryptionKey, EvalKey};
use hssm_core::{Model, Plan, Schedule, Sequence};
use hssm_features::vectors::Vectors;
use hssm_features::{Encoder, Example, ReadOptions};
use hssm_infer::{Bundle, Client, Engine, Package, Server, Session};
use tempfile::TempDir;

const OBJECTS: [&str; 6] =
    ["TEST-ONLY-secret.key", "public.key", "eval.key", "request", "reply", "state"];
/// After [`OBJECTS`] come an evaluation key, a request and a reply of each of these, and a
/// stream's state.
const EXCHANGES: [Schedule; 4] =
    [Schedule::Packed, Schedule::Lifted, Schedule::LiftedStream, Schedule::PackedStream];
const EXCHANGED: usize = 4;
const KINDS: usize = OBJECTS.len() + EXCHANGES.len() * EXCHANGED;
const TABLES: [(&str, &[u8]); 7] = [
    ("csv", b"title\n\nText;Label\r\n\"a;\"\"b\n\";1,5\r\nc;2\r\n"),
    ("tsv", b"\xff\xfet\0\t\0l\0\n\0\"\0\t\0y\0\n\0"),
    ("txt", b"__label__a one\n__label__b caf\xe9\n"),
    ("jsonl", b"{\"values\": [[1, 2], [3, 4]], \"label\": 1}\n"),
    ("ts", b"@problemName x\n@univariate false\n@classLabel true a b\n@data\n1,2:3,4:a\n"),
    ("npy", b"\x93NUMPY\x01\0\x3a\0{'descr': '<f4', 'fortran_order': False, 'shape': (1, 1)}\n\0\0\0\0"),
    ("safetensors", b"\x38\0\0\0\0\0\0\0{\"x\":{\"dtype\":\"F32\",\"shape\":[1,1],\"data_offsets\":[0,4]}}\0\0\0\0"),
];

static FUZZER: LazyLock<Fuzzer> =
    LazyLock::new(|| Fuzzer::new().expect("scripts/fuzz sets the variables"));

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&FUZZER), |data: &[u8]| {
    if panic::catch_unwind(|| _ = FUZZER.read(data)).is_err() {
        process::abort();
    }
});

struct Fuzzer {
    reader: String,
    scratch: TempDir,
    /// For requests, and for streams.
    roles: Vec<(Client, Session)>,
    exchanges: Vec<Exchange>,
}

/// Both roles of a small model on one schedule, and what they exchanged.
struct Exchange {
    client: KeySet,
    server: Server,
    session: Session,
    objects: [Vec<u8>; EXCHANGED],
}

impl Exchange {
    fn new(folder: &Path, schedule: Schedule) -> Result<Self> {
        let mut samples = Samples::new(1);
        let model = match schedule {
            Schedule::Packed => samples.stack(Steps::Any),
            Schedule::PackedStream => samples.language_stack(3, 4),
            _ => samples.diagonal(Steps::Fixed(4), 3),
        }?;
        model.export(folder)?;
        let contracts = Contracts::load(&folder.join("client"))?;
        let client = KeySet::generate(contracts.get(schedule)?, Processor::default())?;
        let server = Server::new(Package::load(folder)?, &Engine::default())?;

        let (key, request) = (client.eval_key()?, client.encrypt(&samples.inputs(&model, 1)?)?);
        let session = server.session(&key)?;
        let reply = session.evaluate(&request)?;

        // With no state of its own, a schedule offers its reply as one.
        let state = session
            .open_stream(1)
            .and_then(|mut stream| stream.push(&request).and_then(|()| stream.state()));
        let state = state.as_ref().map_or(reply.as_bytes(), |state| state.as_bytes());
        let objects = [key.as_bytes(), request.as_bytes(), reply.as_bytes(), state].map(Vec::from);
        Ok(Self { client, server, session, objects })
    }

    /// The keys are new in each run, so the patch flips bits: a finding then holds for any keys.
    fn read(&self, kind: usize, data: &[u8]) -> Result<()> {
        let flip = |bytes: &mut Vec<u8>, patch: &[u8]| {
            bytes.iter_mut().zip(patch).for_each(|(byte, bits)| *byte ^= bits);
        };
        let bytes = damaged(self.objects[kind].clone(), data, flip)?;
        match kind {
            0 => {
                _ = self.server.session(&bytes.into())?.evaluate(&self.objects[1].clone().into())?
            }
            1 => _ = self.session.evaluate(&bytes.into())?,
            2 => _ = self.client.decrypt(&bytes.into())?,
            _ => _ = self.session.resume_stream(&bytes.into())?.read_out()?,
        }
        Ok(())
    }
}

impl Fuzzer {
    fn new() -> Result<Self> {
        // libFuzzer's own hook aborts even on a panic that a reader catches around another's parser.
        drop(panic::take_hook());
        let (reader, corpus) = (env::var("HSSM_READER")?, PathBuf::from(env::var("HSSM_CORPUS")?));
        for (index, seed) in seeds(&reader)?.into_iter().enumerate() {
            fs::write(corpus.join(index.to_string()), seed)?;
        }
        let (bundle, server) = (
            Bundle::load(stored("model"))?,
            Server::new(Package::load(stored("model"))?, &Engine::default())?,
        );
        let roles = |name: &str| {
            let client = Client::load(&bundle, stored(name))?;
            Ok((server.session(&client.eval_key()?).map(|session| (client, session)))?)
        };
        let roles = ["TEST-ONLY-secret.key", "TEST-ONLY-stream-secret.key"]
            .into_iter()
            .map(roles)
            .collect::<Result<_>>()?;
        let scratch = TempDir::new()?;
        let exchange = |schedule: Schedule| {
            Exchange::new(&scratch.path().join(schedule.to_string()), schedule)
        };
        let exchanges = EXCHANGES.into_iter().map(exchange).collect::<Result<_>>()?;
        Ok(Self { reader, scratch, roles, exchanges })
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let (&kind, rest) = data.split_first().context("empty")?;
        let file = |name: &str, bytes: &[u8]| {
            fs::write(self.scratch.path().join(name), bytes)
                .map(|()| self.scratch.path().join(name))
        };
        match self.reader.as_str() {
            "wire" => self.wire(usize::from(kind) % KINDS, rest)?,
            "model" => {
                let model = Model::from_bytes(data)?;
                let steps = model.steps().fixed().map_or(2, |steps| steps.min(64));
                model.scores(&Sequence::new(model.width(), vec![0.5; steps * model.width()])?)?;
            }
            "plan" => {
                for contract in Contracts::from_bytes(data)?.all() {
                    let input = [Sequence::new(contract.width(), vec![0.5; contract.width()])?];
                    let shape = contract.shape(&input)?;
                    if contract.schedule.is_lifted() {
                        KeySet::generate(contract, Processor::default())?.encrypt(&input)?;
                        continue;
                    }
                    contract.pack(
                        shape,
                        &input,
                        contract.batches(shape) * contract.inputs(shape) - 1,
                    );
                }
            }
            "encoder" => {
                let (settings, table) =
                    data.split_at(data.iter().position(|&byte| byte == b'|').context("no table")?);
                let encoder = Encoder::from_files(|name| {
                    Some(if name == "encoder.json" { settings } else { &table[1..] }.into())
                })?;
                let samples = |width: usize| {
                    hssm_features::Samples::new(width, vec![0.5; 3 * width]).map(Example::Samples)
                };
                encoder.encode(
                    &encoder.channels().map_or(Ok(Example::Text("a café".into())), samples)?,
                )?;
            }
            "examples" => {
                let path =
                    file(&format!("input.{}", TABLES[usize::from(kind) % TABLES.len()].0), rest)?;
                hssm_features::read(&path, &ReadOptions::default(), &[])?;
            }
            _ => {
                let vectors = Vectors::open(&file("vectors", data)?)?;
                vectors.for_each_selected(|_, _| true, |_, _| ())?;
                vectors.for_each_bucket(|_| ())?;
            }
        }
        Ok(())
    }

    fn wire(&self, kind: usize, data: &[u8]) -> Result<()> {
        let Some(name) = OBJECTS.get(kind) else {
            let index = kind - OBJECTS.len();
            return self.exchanges[index / EXCHANGED].read(index % EXCHANGED, data);
        };
        let overlay = |bytes: &mut Vec<u8>, patch: &[u8]| {
            bytes.splice(..patch.len().min(bytes.len()), patch.iter().copied());
        };
        let bytes = damaged(fs::read(stored(name))?, data, overlay)?;
        let ((client, session), (_, streams)) = (&self.roles[0], &self.roles[1]);
        match kind {
            0 | 1 => _ = EncryptionKey::from_bytes(&bytes)?,
            2 => _ = EvalKey::from_bytes(&bytes)?,
            3 => _ = session.evaluate(&bytes.into())?,
            4 => _ = client.decrypt(&bytes.into())?,
            _ => _ = streams.resume_stream(&bytes.into())?.read_out()?,
        }
        Ok(())
    }
}

/// The data is a length to cut an object to, and a patch to `apply` to its start. Its length and
/// checksum are then put right, as a forger would.
fn damaged(mut bytes: Vec<u8>, data: &[u8], apply: fn(&mut Vec<u8>, &[u8])) -> Result<Vec<u8>> {
    let (&length, patch) = data.split_first_chunk().context("no length")?;
    bytes.truncate((bytes.len() - 32).min(u32::from_le_bytes(length) as usize).max(16));
    apply(&mut bytes, patch);
    let length = bytes.len() as u64 + 32;
    bytes[8..16].copy_from_slice(&length.to_le_bytes());
    bytes.extend(blake3::hash(&bytes).as_bytes());
    Ok(bytes)
}

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../infer/tests/v1").join(name)
}

fn seeds(reader: &str) -> Result<Vec<Vec<u8>>> {
    let (mut samples, read) = (Samples::new(1), |name: &str| fs::read(stored(name)));
    Ok(match reader {
        "wire" => {
            let seed = |(kind, name)| {
                Ok([&[kind, 255, 255, 255, 255], &read(name)?[..]]
                    .concat()
                    .into_iter()
                    .take(200)
                    .collect())
            };
            let unchanged =
                |kind: usize| Ok([&[kind as u8, 255, 255, 255, 255][..], &[0; 195]].concat());
            let exchanged = (OBJECTS.len()..KINDS).map(unchanged);
            (0..).zip(OBJECTS).map(seed).chain(exchanged).collect::<Result<_>>()?
        }
        "model" => {
            let language = [samples.language(Steps::Any)?, samples.language(Steps::Fixed(3))?];
            let models = samples.models()?.into_iter().map(|named| named.1).chain(language);
            models.map(|model| model.to_bytes()).collect::<Result<_, _>>()?
        }
        "plan" => vec![
            read("model/client/plan.json")?,
            Contracts::new(&samples.language(Steps::Fixed(1))?)?.to_bytes()?,
            Contracts::new(&samples.diagonal(Steps::Fixed(1), 3)?)?.to_bytes()?,
            Contracts::only(
                Plan::new(&samples.stack(Steps::Any)?, Schedule::Packed)?.contract().clone(),
            )
            .to_bytes()?,
        ],
        "encoder" => {
            let words = br#"{"version":1,"labels":["a","b"],"layout":{"chunks":2},"input":{"words":{"ngrams":2,"gap":1,"pooling":"root","subwords":null}}}"#;
            let table = read("model/client/table.safetensors")?;
            [read("model/client/encoder.json")?, words.into()]
                .map(|settings| [&settings[..], b"|", &table].concat())
                .into()
        }
        "examples" => {
            (0..).zip(TABLES).map(|(kind, (_, bytes))| [&[kind], bytes].concat()).collect()
        }
        "vectors" => {
            // fastText's magic and version, twelve options, and a dictionary of one word with two matrices.
            let numbers = [
                793_712_314,
                12,
                1,
                5,
                5,
                1,
                5,
                1,
                2,
                2,
                1,
                2,
                3,
                100,
                0,
                0,
                1,
                1,
                0,
                1,
                0,
                -1,
                -1,
            ];
            let head: Vec<u8> = numbers.into_iter().flat_map(i32::to_le_bytes).collect();
            let matrix = [&[0][..], &2u64.to_le_bytes(), &1u64.to_le_bytes(), &[0; 8]].concat();
            vec![
                b"2 2\na 0.5 1\nb -1 2e-1\n".into(),
                [&head[..], b"a\0\x01\0\0\0\0\0\0\0\0", &matrix, &matrix].concat(),
            ]
        }
        other => anyhow::bail!("there is no reader {other}"),
    })
}

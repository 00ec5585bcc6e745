//! Keys, requests, replies and states on each schedule, read whole and in pieces.
//!
//! They are too large to be inputs, and a checksum guards them. So an input says how to damage a sound
//! one, whose length and checksum are then put right, as a forger would.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result};
use hssm_client::{KeySet, Processor};
use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::plan::Contracts;
use hssm_core::wire::{EncryptionKey, Joiner, Splitter};
use hssm_core::{Model, Schedule};
use hssm_infer::{Engine, Package, Server, Session};

use crate::target::{Scratch, Target, pick, seed};

const SCHEDULES: [Schedule; 6] = [
    Schedule::Packed,
    Schedule::Lifted,
    Schedule::LiftedStream,
    Schedule::PackedStream,
    Schedule::Auto,
    Schedule::Stream,
];

/// A frame states its length in these bytes, and ends in a checksum.
const LENGTH: std::ops::Range<usize> = 8..16;
const CHECKSUM: usize = 32;

/// A request is cut into pieces only above 64 MiB, so the large one has about this size.
const LARGE_BYTES: usize = 80 << 20;
/// A file is never filled up beyond this.
const MAX_LARGE_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy)]
enum Kind {
    SecretKey,
    PublicKey,
    EvalKey,
    Request,
    Reply,
    State,
    /// The start of a request or a reply that is too large to be read whole.
    LargeRequest,
    LargeReply,
}

pub struct Wire {
    scratch: Scratch,
    exchanges: Vec<Exchange>,
}

/// Both roles of a small model on one schedule, and what they exchanged.
struct Exchange {
    contracts: Contracts,
    client: KeySet,
    server: Server,
    session: Session,
    request: Vec<u8>,
    objects: Vec<(Kind, Vec<u8>)>,
}

impl Wire {
    pub fn new() -> Result<Self> {
        let scratch = Scratch::new()?;
        let exchange = |schedule: Schedule| {
            Exchange::new(&scratch.folder().join(schedule.to_string()), schedule)
        };
        let exchanges = SCHEDULES.into_iter().map(exchange).collect::<Result<_>>()?;
        Ok(Self { scratch, exchanges })
    }
}

impl Target for Wire {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        // Uncut, with a patch of zeros that covers the head.
        let unharmed = [&u32::MAX.to_le_bytes()[..], &[0; 200]].concat();
        let mut seeds = Vec::new();
        for (index, exchange) in self.exchanges.iter().enumerate() {
            seeds.extend((0..exchange.objects.len()).map(|kind| seed(&[index, kind], &unharmed)));
        }
        Ok(seeds)
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let (exchange, data) = pick(&self.exchanges, data)?;
        let ((kind, sound), damage) = pick(&exchange.objects, data)?;
        exchange.read(*kind, damaged(sound, damage)?, &self.scratch)
    }
}

impl Exchange {
    fn new(folder: &Path, schedule: Schedule) -> Result<Self> {
        let mut samples = Samples::new(1);
        let model = model_for(schedule, &mut samples)?;
        model.export(folder)?;
        let contracts = Contracts::load(&folder.join("client"))?;
        let client = KeySet::generate(contracts.get(schedule)?, Processor::default())?;
        let server = Server::new(Package::load(folder)?, &Engine::default())?;

        client.save(folder, true)?;
        let saved = |name: &str| fs::read(folder.join(name));
        let session = server.session(&saved("eval.key")?.into())?;
        let request = client.encrypt(&samples.inputs(&model, 1)?)?;
        let reply = session.evaluate(&request)?;
        let mut objects = vec![
            (Kind::SecretKey, saved("secret.key")?),
            (Kind::PublicKey, saved("public.key")?),
            (Kind::EvalKey, saved("eval.key")?),
            (Kind::Request, request.as_bytes().into()),
            (Kind::Reply, reply.as_bytes().into()),
        ];

        if schedule.is_stream() {
            let mut stream = session.open_stream(1)?;
            stream.push(&request)?;
            objects.push((Kind::State, stream.state()?.as_bytes().into()));
        } else {
            objects.extend(large_starts(&client, &session, &model)?);
        }
        Ok(Self { contracts, client, server, session, request: request.as_bytes().into(), objects })
    }

    fn read(&self, kind: Kind, bytes: Vec<u8>, scratch: &Scratch) -> Result<()> {
        let Self { contracts, client, server, session, .. } = self;
        let (header, contract) = (client.header(), client.contract());
        match kind {
            Kind::SecretKey => {
                let path = scratch.file("key", &sealed(bytes))?;
                KeySet::load(contracts, &path, Processor::default())?;
            }
            Kind::PublicKey => _ = EncryptionKey::from_bytes(&sealed(bytes))?,
            Kind::EvalKey => {
                server.session(&sealed(bytes).into())?.evaluate(&self.request.clone().into())?;
            }
            Kind::Request => {
                let path = scratch.file("request", &sealed(bytes))?;
                let whole = Splitter::request(&path, header, contract)?.next_piece()?;
                let request = whole.context("there is no piece")?.into();
                if contract.schedule.is_stream() {
                    session.open_stream(1)?.push(&request)?;
                } else {
                    session.evaluate(&request)?;
                }
            }
            Kind::Reply => _ = client.decrypt(&sealed(bytes).into())?,
            Kind::State => {
                let mut stream = session.resume_stream(&sealed(bytes).into())?;
                stream.read_out()?;
                stream.push(&self.request.clone().into())?;
            }
            Kind::LargeRequest => {
                let path = filled(scratch, &bytes)?;
                let splitter = Splitter::request(&path, header, contract)?;
                rejoin(Joiner::request(header, contract, splitter.examples()), splitter)?;
            }
            Kind::LargeReply => {
                let path = filled(scratch, &bytes)?;
                let splitter = Splitter::reply(&path, header, contract)?;
                rejoin(Joiner::reply(header, contract, splitter.examples()), splitter)?;
            }
        }
        Ok(())
    }
}

fn model_for(schedule: Schedule, samples: &mut Samples) -> hssm_core::Result<Model> {
    match schedule {
        Schedule::Packed => samples.stack(Steps::Any),
        Schedule::PackedStream => samples.language_stack(3, 4),
        _ => samples.diagonal(Steps::Fixed(4), 3),
    }
}

/// The heads of a request and of a reply of about [`LARGE_BYTES`], each as the first piece gives it.
fn large_starts(client: &KeySet, session: &Session, model: &Model) -> Result<[(Kind, Vec<u8>); 2]> {
    let (header, contract) = (client.header(), client.contract());
    let batch = contract.largest_batch();
    let input = Samples::new(1).sequence(model.width(), model.steps().fixed().unwrap_or(1))?;
    let request = client.encrypt(&vec![input; batch])?;
    let reply = session.evaluate(&request)?;

    let examples = |piece: &[u8]| batch * (LARGE_BYTES / piece.len()).max(2);
    let (request, reply) = (request.as_bytes(), reply.as_bytes());
    let start = |mut joiner: Joiner, piece: &[u8]| anyhow::Ok(joiner.push(piece)?[0].to_vec());
    Ok([
        (Kind::LargeRequest, start(Joiner::request(header, contract, examples(request)), request)?),
        (Kind::LargeReply, start(Joiner::reply(header, contract, examples(reply)), reply)?),
    ])
}

/// Cuts two pieces, which is one more than the head decides, and joins them again.
fn rejoin(mut joiner: Joiner, mut splitter: Splitter) -> Result<()> {
    for _ in 0..2 {
        joiner.push(&splitter.next_piece()?.context("there is no further piece")?)?;
    }
    Ok(())
}

/// A file with this start, and zeros up to the length that it states.
fn filled(scratch: &Scratch, start: &[u8]) -> Result<std::path::PathBuf> {
    let path = scratch.file("large", start)?;
    let stated = u64::from_le_bytes(start[LENGTH].try_into()?);
    File::options().write(true).open(&path)?.set_len(stated.min(MAX_LARGE_BYTES))?;
    Ok(path)
}

/// The damage is a length to cut to, a place, and the bits to flip from there on. Keys are new in each
/// run, and with flips a finding holds for any keys.
fn damaged(sound: &[u8], damage: &[u8]) -> Result<Vec<u8>> {
    let (&length, damage) = damage.split_first_chunk().context("there is no length")?;
    let (&place, flips) = damage.split_first_chunk().context("there is no place")?;
    let [length, place] = [length, place].map(|number| u32::from_le_bytes(number) as usize);

    let mut bytes = sound[..length.clamp(LENGTH.end + CHECKSUM, sound.len())].to_vec();
    let place = place % bytes.len();
    bytes[place..].iter_mut().zip(flips).for_each(|(byte, bits)| *byte ^= bits);
    Ok(bytes)
}

/// With the right length and checksum.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let length = bytes.len();
    bytes[LENGTH].copy_from_slice(&(length as u64).to_le_bytes());
    let (content, checksum) = bytes.split_at_mut(length - CHECKSUM);
    checksum.copy_from_slice(blake3::hash(content).as_bytes());
    bytes
}

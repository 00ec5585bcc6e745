//! What `hssm-core` 0.1.0 offered.

use std::collections::BTreeSet;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::PathBuf;
use std::str::FromStr;

use hssm_core::backend::conformance::check;
use hssm_core::backend::{Backend, Cipher, Clear, Encoding, Grid, Subject};
use hssm_core::model::{
    Affine, Attention, Block, Carry, Language, MAX_DECAY, Mixer, Network, Path, Quadratic, Queries,
    Recurrence, Steps,
};
use hssm_core::plan::{Contract, Form, KeyList};
use hssm_core::{Error, Fingerprint, Model, Parameters, Plan, Result, Schedule, Sequence};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::claims::{fields, implements, same};

fn free_items<T, E, S: Subject, F: FnMut(&'static str)>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
    const _: f64 = MAX_DECAY;
    same::<Quadratic, [f64; 3]>();
    let _: fn(&S, F) -> Result<()> = check;
}

fn reexports() {
    same::<hssm_core::model::Model, hssm_core::Model>();
    same::<hssm_core::plan::Plan, hssm_core::Plan>();
    same::<hssm_core::plan::Schedule, hssm_core::Schedule>();
}

fn error() {
    implements!(Error: Debug + Display + std::error::Error + Send + Sync + Unpin);
    fields!(Error::Io { action: &'static str, path: PathBuf, cause: std::io::Error });
    fields!(Error::InFile { path: PathBuf, cause: Box<Error> });
    fields!(Error::TooLarge { what: String, bytes: u64, limit: u64 });
    fields!(Error::NewerVersion { what: &'static str, found: u32, supported: u32 });
    let _: fn(String) -> Error = Error::Model;
    let _: fn(String) -> Error = Error::Input;
    fields!(Error::TooDeep { levels: usize, bits: u32, ring: usize, limit: u32 });
    fields!(Error::Imprecise { range: f64, error: f64, limit: f64 });
    fields!(Error::Decay { decay: f64, limit: f64 });
    fields!(Error::Insecure { bits: u32, ring: usize, limit: u32 });
    let _: fn(String) -> Error = Error::Parameters;
    fields!(Error::Damaged { what: &'static str, cause: String });
    fields!(Error::WrongKind { expected: &'static str, found: &'static str });
    fields!(Error::WrongModel { what: &'static str, expected: String, found: String });
    fields!(Error::WrongKey { what: &'static str, expected: String, found: String });
    let _: fn(String) -> Error = Error::Unsupported;
    fields!(Error::Backend {
        backend: &'static str, cause: Box<dyn std::error::Error + Send + Sync>,
    });
}

fn fingerprint() {
    implements!(Fingerprint: Clone + Copy + Debug + DeserializeOwned + Display + Eq
        + From<[u8; 16]> + FromStr<Err = Error> + Hash + PartialEq + Serialize
        + TryFrom<String, Error = Error> + Send + Sync + Unpin);
    let _: fn(&[u8]) -> Fingerprint = Fingerprint::of;
    let _: fn(&Fingerprint) -> &[u8; 16] = Fingerprint::as_bytes;
    implements!(String: From<Fingerprint>);
}

fn model<T: AsRef<std::path::Path>>() {
    implements!(Model: Clone + Debug + PartialEq + Send + Sync + Unpin);
    let _: fn(T) -> Result<Model> = Model::load;
    let _: fn(&Model, T) -> Result<()> = Model::export;
    let _: fn(&Model) -> Fingerprint = Model::fingerprint;
    let _: fn(&[u8]) -> Result<Model> = Model::from_bytes;
    let _: fn(&Model) -> Result<Vec<u8>> = Model::to_bytes;
    let _: fn(Network, Steps) -> Result<Model> = Model::new;
    let _: fn(&Model) -> &Network = Model::network;
    let _: fn(&Model) -> Steps = Model::steps;
    let _: fn(&Model) -> usize = Model::width;
    let _: fn(&Model) -> usize = Model::outputs;
    let _: fn(&Model) -> usize = Model::classes;
    let _: fn(&Model) -> &'static str = Model::architecture;
    let _: fn(&Model, &Sequence) -> Result<Vec<f64>> = Model::scores;
    let _: fn(&Model) -> Result<Recurrence<'_>> = Model::recurrence;
}

fn parameters() {
    implements!(Parameters: Clone + Debug + DeserializeOwned + Eq + PartialEq + Serialize + Send
        + Sync + Unpin);
    let _: fn(&Parameters) -> usize = Parameters::ring;
    let _: fn(&Parameters) -> usize = Parameters::slots;
    let _: fn(&Parameters) -> &[u64] = Parameters::primes;
    let _: fn(&Parameters) -> &[u64] = Parameters::special;
    let _: fn(&Parameters) -> usize = Parameters::digits;
    let _: fn(&Parameters) -> u32 = Parameters::log2_modulus;
    let _: fn(&Parameters) -> u32 = Parameters::security_bits;
}

fn plan<S: Subject>() {
    implements!(Plan: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Model, Schedule) -> Result<Plan> = Plan::new;
    let _: fn(&Plan) -> &Model = Plan::model;
    let _: fn(&Plan) -> &Contract = Plan::contract;
    let _: fn(&Plan, &S, &[Sequence]) -> Result<Vec<Vec<f64>>> = Plan::run;
}

fn schedule() {
    implements!(Schedule: Clone + Copy + Debug + DeserializeOwned + Display + Eq + Hash
        + PartialEq + Serialize + Send + Sync + Unpin);
    let _: &[Schedule] = &[Schedule::Auto, Schedule::Levelled, Schedule::Stream, Schedule::Paper];
}

fn sequence() {
    implements!(Sequence: Clone + Debug + PartialEq + Send + Sync + Unpin);
    let _: fn(usize, Vec<f32>) -> Result<Sequence> = Sequence::new;
    let _: fn(&Sequence) -> usize = Sequence::width;
    let _: fn(&Sequence) -> usize = Sequence::len;
    let _: fn(&Sequence) -> bool = Sequence::is_empty;
    let _: fn(&Sequence) -> &[f32] = Sequence::values;
    fn steps(it: &Sequence) -> impl ExactSizeIterator<Item = &[f32]> {
        Sequence::steps(it)
    }
}

fn backend<B: Backend>() {
    implements!(B: Send + Sync);
    implements!(B::Ciphertext: Clone + Send + Sync);
    implements!(B::Plaintext: Send + Sync);
    let _: fn(&B, &[f64], Encoding) -> Result<B::Plaintext> = B::encode;
    let _: fn(&B, &B::Ciphertext, &B::Ciphertext) -> Result<B::Ciphertext> = B::add;
    let _: fn(&B, &B::Ciphertext, &B::Plaintext) -> Result<B::Ciphertext> = B::add_plain;
    let _: fn(&B, &B::Ciphertext) -> Result<B::Ciphertext> = B::negate;
    let _: fn(&B, &B::Ciphertext, &B::Plaintext) -> Result<B::Ciphertext> = B::mul_plain;
    let _: fn(&B, &B::Ciphertext, &B::Ciphertext) -> Result<B::Ciphertext> = B::mul;
    let _: fn(&B, &B::Ciphertext) -> Result<B::Ciphertext> = B::relinearize;
    let _: fn(&B, &B::Ciphertext) -> Result<B::Ciphertext> = B::rescale;
    let _: fn(&B, &B::Ciphertext, usize) -> Result<B::Ciphertext> = B::truncate;
    let _: fn(&B, &B::Ciphertext, usize, &[usize]) -> Result<Vec<B::Ciphertext>> = B::rotate;
    let _: fn(&B, &B::Ciphertext, usize) -> Result<B::Ciphertext> = B::sum_lanes;
    let _: fn(&B, &[(&B::Ciphertext, &B::Plaintext)]) -> Result<B::Ciphertext> = B::dot;
    let _: fn(&B, &[(&B::Ciphertext, &B::Ciphertext)]) -> Result<B::Ciphertext> = B::products;
    let _: fn(&B, &[&B::Ciphertext], &[&B::Plaintext], usize) -> Result<Vec<B::Ciphertext>> =
        B::polynomials;
    let _: Option<&dyn Backend<Ciphertext = B::Ciphertext, Plaintext = B::Plaintext>> = None;
}

fn cipher<C: Cipher>() {
    implements!(C: Send + Sync);
    let _: fn(&C, &[f64], usize, f64) -> Result<C::Ciphertext> = C::encrypt;
    let _: fn(&C, &C::Ciphertext, usize, f64) -> Result<Vec<f64>> = C::decrypt;
    let _: Option<&dyn Cipher<Ciphertext = C::Ciphertext>> = None;
}

fn clear() {
    implements!(Clear: Backend<Ciphertext = Grid, Plaintext = (Vec<f64>, usize)>
        + Cipher<Ciphertext = Grid> + Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Parameters) -> Clear = Clear::plain;
    let _: fn(&Parameters) -> Clear = Clear::simulated;
}

fn encoding() {
    implements!(Encoding: Clone + Copy + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Encoding { scale: f64, limbs: usize, power: usize, .. });
    let _: fn(f64, usize, usize) -> Encoding = Encoding::new;
}

fn grid() {
    implements!(Grid: Clone + Debug + Send + Sync + Unpin);
}

fn subject<S: Subject>() {
    implements!(S::Backend: Backend);
    fn cipher<S: Subject>(
        it: S::Cipher,
    ) -> impl Cipher<Ciphertext = <S::Backend as Backend>::Ciphertext> {
        it
    }
    let _: fn(&S, &Contract, &KeyList) -> Result<(S::Backend, S::Cipher)> = S::connect;
    let _: Option<&dyn Subject<Backend = S::Backend, Cipher = S::Cipher>> = None;
}

fn affine() {
    implements!(Affine: Clone + Debug + PartialEq + Send + Sync + Unpin);
    let _: fn(Vec<f64>, Vec<f64>) -> Result<Affine> = Affine::dense;
    let _: fn(Vec<f64>, Vec<f64>) -> Result<Affine> = Affine::diagonal;
    let _: fn(usize) -> Affine = Affine::identity;
    let _: fn(&Affine) -> usize = Affine::inputs;
    let _: fn(&Affine) -> usize = Affine::outputs;
    let _: fn(&Affine, &[f64]) -> Vec<f64> = Affine::apply;
}

fn attention() {
    implements!(Attention: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Attention {
        query: Affine,
        key: Affine,
        value: Affine,
        output: Affine,
        mean_denominator: f64,
        queries: Queries,
        ..
    });
    let _: fn([Affine; 4], f64, Queries) -> Attention = Attention::new;
}

fn block() {
    implements!(Block: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Block { input: Affine, gate: Path, write: Path, carry: Carry, output: Affine, .. });
    let _: fn(Affine, Path, Path, Carry, Affine) -> Block = Block::new;
}

fn carry() {
    implements!(Carry: Clone + Debug + PartialEq + Send + Sync + Unpin);
    let _: fn(Vec<f64>) -> Carry = Carry::Public;
    let _: fn(Path) -> Carry = Carry::Selective;
    let _: fn(&Carry) -> usize = Carry::tracks;
}

fn language() {
    implements!(Language: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Language {
        mixer: Mixer,
        gate: Affine,
        write: Affine,
        down: Affine,
        readout: Affine,
        ..
    });
    let _: fn(Mixer, [Affine; 4]) -> Language = Language::new;
}

fn mixer() {
    implements!(Mixer: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Mixer::Tracks { gate: Affine, write: Affine, decays: Vec<f64> });
    fields!(Mixer::Attention { query: Affine, positions: Vec<Vec<f64>> });
}

fn network() {
    implements!(Network: Clone + Debug + PartialEq + Send + Sync + Unpin);
    let _: fn(Vec<Block>) -> Network = Network::Recurrent;
    let _: fn(Box<Attention>) -> Network = Network::Attention;
    let _: fn(Box<Language>) -> Network = Network::Language;
}

fn path() {
    implements!(Path: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Path { map: Affine, polynomial: Quadratic, .. });
    let _: fn(Affine, Quadratic) -> Path = Path::new;
}

fn queries() {
    implements!(Queries: Clone + Copy + Debug + Eq + PartialEq + Send + Sync + Unpin);
    let _: &[Queries] = &[Queries::Final, Queries::All];
}

fn recurrence() {
    implements!(Recurrence<'static>: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&mut Recurrence<'static>, &[f32]) -> Result<()> = Recurrence::step;
    let _: fn(&Recurrence<'static>) -> Vec<f64> = Recurrence::scores;
}

fn steps() {
    implements!(Steps: Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Serialize + Send
        + Sync + Unpin);
    let _: &[Steps] = &[Steps::Any];
    let _: fn(usize) -> Steps = Steps::Fixed;
    let _: fn(Steps) -> Option<usize> = Steps::fixed;
}

fn contract() {
    implements!(Contract: Clone + Debug + DeserializeOwned + PartialEq + Serialize + Send + Sync
        + Unpin);
    fields!(Contract {
        model: Fingerprint,
        schedule: Schedule,
        form: Form,
        parameters: Parameters,
        input_scale: f64,
        keys: KeyList,
        depth: usize,
        range: f64,
        error_bound: f64,
        public_error_bound: f64,
        truncation_error: f64,
        ..
    });
    let _: fn(&Contract) -> usize = Contract::width;
    let _: fn(&Contract) -> usize = Contract::eval_key_bytes;
}

fn form() {
    implements!(Form: Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Serialize + Send
        + Sync + Unpin);
    let _: &[Form] = &[Form::Folded, Form::Unfolded, Form::Levelled, Form::Stepwise];
}

fn key_list() {
    implements!(KeyList: Clone + Debug + Default + DeserializeOwned + Eq + PartialEq + Serialize
        + Send + Sync + Unpin);
    fields!(KeyList { relinearization: bool, rotations: BTreeSet<usize>, .. });
}

/// A backend of a user's own, with only the methods that were required.
struct Outside;

#[derive(Clone)]
struct Ciphertext;

struct Plaintext;

impl Backend for Outside {
    type Ciphertext = Ciphertext;
    type Plaintext = Plaintext;

    fn encode(&self, _: &[f64], _: Encoding) -> Result<Self::Plaintext> {
        unimplemented!()
    }

    fn add(&self, _: &Self::Ciphertext, _: &Self::Ciphertext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn add_plain(&self, _: &Self::Ciphertext, _: &Self::Plaintext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn negate(&self, _: &Self::Ciphertext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn mul_plain(&self, _: &Self::Ciphertext, _: &Self::Plaintext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn mul(&self, _: &Self::Ciphertext, _: &Self::Ciphertext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn relinearize(&self, _: &Self::Ciphertext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn rescale(&self, _: &Self::Ciphertext) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn truncate(&self, _: &Self::Ciphertext, _: usize) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn rotate(&self, _: &Self::Ciphertext, _: usize, _: &[usize]) -> Result<Vec<Self::Ciphertext>> {
        unimplemented!()
    }

    fn sum_lanes(&self, _: &Self::Ciphertext, _: usize) -> Result<Self::Ciphertext> {
        unimplemented!()
    }
}

impl Cipher for Outside {
    type Ciphertext = Ciphertext;

    fn encrypt(&self, _: &[f64], _: usize, _: f64) -> Result<Self::Ciphertext> {
        unimplemented!()
    }

    fn decrypt(&self, _: &Self::Ciphertext, _: usize, _: f64) -> Result<Vec<f64>> {
        unimplemented!()
    }
}

impl Subject for Outside {
    type Backend = Self;
    type Cipher = Self;

    fn connect(&self, _: &Contract, _: &KeyList) -> Result<(Self::Backend, Self::Cipher)> {
        unimplemented!()
    }
}

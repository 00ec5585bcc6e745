//! What `hssm-core` 0.1.1 added.

use std::collections::BTreeMap;
use std::fmt::Debug;

use hssm_ckks::{Ciphertext, Kernel, ParameterError, Provider};
use hssm_core::backend::{Backend, Cipher, Cpu, CpuPlaintext, Processor, Secret, Subject};
use hssm_core::model::{Affine, Carry, Gated, LanguageStack, Model, Network, Steps};
use hssm_core::plan::{Contract, Contracts, Form, KeyList};
use hssm_core::{Error, Result, Schedule};

use crate::claims::{fields, implements, same};

fn moved_here() {
    same::<hssm_core::backend::Cpu, hssm_backend_openfhe::OpenFhe>();
    same::<hssm_core::backend::Secret, hssm_backend_openfhe::Secret>();
}

fn backend<B: Backend>() {
    let _: fn(&B) -> Result<()> = B::wait;
}

fn carry() {
    let _: fn(Vec<Vec<f64>>) -> Carry = Carry::PerChannel;
}

fn contract() {
    let _: fn(&Contract, bool) -> f64 = Contract::precision;
    let _: fn(&Contract) -> Steps = Contract::steps;
    let _: fn(&Contract) -> bool = Contract::error_proved;
    let _: fn(&Contract, f64, usize, &[f64]) -> f64 = Contract::error_of;
}

fn contracts() {
    implements!(Contracts: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Contracts, Schedule) -> Result<&Contract> = Contracts::get;
    let _: fn(&Contracts) -> Result<&Contract> = Contracts::preferred;
    let _: fn(&Contracts) -> &[Contract] = Contracts::all;
}

fn cpu() {
    implements!(Cpu: Backend<Ciphertext = Ciphertext, Plaintext = CpuPlaintext>);
}

fn cpu_plaintext() {
    implements!(CpuPlaintext: Send + Sync + Unpin);
}

fn error() {
    implements!(Error: From<ParameterError> + From<hssm_ckks::Error>);
    fields!(Error::Outgrown { range: f64, room: f64, .. });
    let _: fn(String) -> Error = Error::Unsuited;
    let _: fn(String) -> Error = Error::OffPlan;
}

fn form() {
    let _: &[Form] = &[Form::Packed, Form::Lifted];
}

fn gated() {
    implements!(Gated: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(Gated { gate: Affine, write: Affine, .. });
    let _: fn(Affine, Affine) -> Gated = Gated::new;
}

fn key_list() {
    fields!(KeyList { limbs: BTreeMap<usize, usize>, .. });
}

fn language_stack() {
    implements!(LanguageStack: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(LanguageStack { first: Gated, decays: Vec<f64>, second: Gated, .. });
    let _: fn(Gated, Vec<f64>, Gated) -> LanguageStack = LanguageStack::new;
}

fn model() {
    let _: fn(&Model) -> bool = Model::is_language;
}

fn network() {
    let _: fn(Box<LanguageStack>) -> Network = Network::LanguageStack;
}

fn processor() {
    implements!(Processor: Clone + Copy + Default + Subject<Backend = Cpu, Cipher = Secret> + Send
        + Sync + Unpin);
    fields!(Processor { kernel: Kernel, provider: &'static dyn Provider, .. });
    let _: fn(Kernel, &'static dyn Provider) -> Processor = Processor::new;
}

fn schedule() {
    let _: &[Schedule] =
        &[Schedule::Packed, Schedule::Lifted, Schedule::LiftedStream, Schedule::PackedStream];
    let _: fn(Schedule) -> bool = Schedule::is_stream;
}

fn secret() {
    implements!(Secret: Cipher<Ciphertext = Ciphertext>);
}

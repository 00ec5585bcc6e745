//! Every reader of keys, requests, replies and states, on the stored files with damage.

use std::sync::LazyLock;

use hssm_core::plan::Contracts;
use hssm_core::wire::{PublicKey, SecretKey};
use hssm_infer::{Bundle, Client, Result, Session};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::assert_fails;
use crate::stored::{self, FILES};

static ROLES: LazyLock<[(Client, Session); 2]> = LazyLock::new(stored::roles);

/// Uses the bytes as the product would use file `index`.
fn take(index: usize, bytes: &[u8]) -> Result<()> {
    let [(client, session), (_, streams)] = &*ROLES;
    match index {
        0 => Ok(SecretKey::from_bytes(bytes).map(drop)?),
        1 => Ok(PublicKey::from_bytes(bytes).map(drop)?),
        2 => stored::server().session(&bytes.to_vec().into()).map(drop),
        3 => session.evaluate(&bytes.to_vec().into()).map(drop),
        4 => client.decrypt(&bytes.to_vec().into()).map(drop),
        _ => streams.resume_stream(&bytes.to_vec().into())?.read_out().map(drop),
    }
}

/// The file with `patch` at `at`, under a checksum that is right for it.
fn forged(index: usize, at: usize, patch: &[u8]) -> Vec<u8> {
    let mut bytes = stored::read(FILES[index]);
    bytes.truncate(bytes.len() - 32);
    bytes.iter_mut().skip(at).zip(patch).for_each(|(byte, new)| *byte = *new);
    [&bytes[..], blake3::hash(&bytes).as_bytes()].concat()
}

#[test]
fn each_kind_of_damage_is_named() {
    for (index, name) in FILES.iter().enumerate() {
        let whole = stored::read(name);
        take(index, &whole).unwrap();
        assert_fails(take(index, &whole[..whole.len() - 1]), "truncated");
        assert_fails(take(index, &[]), "no bytes");
        assert_fails(take(index, &[&whole[..], b"\n"].concat()), "its header says");
        assert_fails(take(index, &forged(index, 4, &[3])), "upgrade");
        assert_fails(take(index, &forged(index, 8, &(5u64 << 40).to_le_bytes())), "over the limit");
        assert_fails(take(index, &forged(index, 48, &2048u32.to_le_bytes())), "ring dimension");
        let beyond = if index == 0 { "not ternary" } else { "not below its prime" };
        let limb = forged(index, whole.len() - 64, &[if index == 0 { 2 } else { 0xff }; 32]);
        // This evaluation key is only a header.
        if *name != "eval.key" {
            assert_fails(take(index, &limb), beyond);
        }
        for bit in 0..8 * whole.len().min(128) {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(take(index, &bytes).is_err(), "bit {bit} of {name}");
        }
    }
}

#[test]
fn a_client_refuses_a_bundle_with_weak_parameters() {
    let mut plan: serde_json::Value =
        serde_json::from_slice(&stored::read("model/client/plan.json")).unwrap();
    plan["plans"][2]["parameters"]["ring"] = 4096.into();
    let read = |name: &str| match name {
        Contracts::FILE => Some(plan.to_string().into_bytes()),
        _ => Some(stored::read(&format!("model/client/{name}"))),
    };
    assert_fails(Bundle::from_files(read), "insecure parameters");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_flipped_bit_or_cut_is_refused(index in 0..FILES.len(), at: prop::sample::Index, bit in 0..8u8) {
        let mut bytes = stored::read(FILES[index]);
        let at: usize = at.index(bytes.len());
        prop_assert!(take(index, &bytes[..at]).is_err());
        bytes[at] ^= 1u8 << bit;
        prop_assert!(take(index, &bytes).is_err());
    }

    /// A checksum is no secret, so a reader must also survive whatever passes it.
    #[test]
    fn forged_fields_give_an_answer_or_a_message(index in 0..FILES.len(), at in 4..160usize, patch in prop::collection::vec(prop_oneof![Just(0), Just(1), Just(255), any::<u8>()], 1..5)) {
        if let Err(error) = take(index, &forged(index, at, &patch)) {
            prop_assert!(error.to_string().len() > 10);
        }
    }
}

//! What `hssm-infer` 0.1.1 added.

use crate::claims::same;

fn reexports() {
    same::<hssm_infer::BundleFiles, hssm_exchange::BundleFiles>();
    same::<hssm_infer::BundleHash, hssm_exchange::BundleHash>();
    same::<hssm_infer::Candidate, hssm_client::Candidate>();
    same::<hssm_infer::serve::Inventory, hssm_server::http::Inventory>();
    same::<hssm_infer::LanguageBundle, hssm_exchange::LanguageBundle>();
    same::<hssm_infer::LanguageClient, hssm_client::LanguageClient>();
    same::<hssm_infer::NextToken, hssm_client::NextToken>();
    same::<hssm_infer::RemoteLanguage, hssm_client::RemoteLanguage>();
    same::<hssm_infer::RemoteOptions, hssm_client::RemoteOptions>();
    same::<hssm_infer::RemoteText, hssm_client::RemoteText>();
    same::<hssm_infer::serve::StoredStream, hssm_server::http::StoredStream>();
    same::<hssm_infer::Trust, hssm_client::Trust>();
}

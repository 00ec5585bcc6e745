//! Tries every call that a service relies on, so that an unfit store shows before a client comes.

use hssm_core::Fingerprint;

use super::objects::{Created, Fault, Store};

const FOLDER: &str = "probes";

pub(super) async fn run(store: &Store) -> Result<(), String> {
    // This one stays, so that no replica clears the empty folder away while another writes to it.
    store.put(&format!("{FOLDER}/kept"), "").await.map_err(cannot("write"))?;

    // Replicas may start at once, so each has an object of its own.
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|cause| cause.to_string())?;
    let name = format!("{FOLDER}/{}", Fingerprint::from(random));

    let usable = create_and_find(store, &name).await;
    let deleted = store.delete(name.as_str()).await.map_err(cannot("delete"));
    usable.and(deleted)?;
    require(!is_listed(store, &name).await?, "it lists an object that was deleted")
}

async fn create_and_find(store: &Store, name: &str) -> Result<(), String> {
    const CREATE: &str = "write an object only if it is missing";

    store.create(name, "first").await.map_err(cannot(CREATE))?;
    let found = store.get(name).await.map_err(cannot("read"))?;
    require(found.as_deref() == Some(b"first"), "it doesn't give back what was just written")?;

    // A stream's step counts once only because this write is refused.
    let again = store.create(name, "second").await.map_err(cannot(CREATE))?;
    require(again == Created::Other, "it does not honour conditional writes")?;
    require(is_listed(store, name).await?, "it doesn't list what was just written")
}

async fn is_listed(store: &Store, name: &str) -> Result<bool, String> {
    let objects = store.list(FOLDER).await.map_err(cannot("list"))?;
    Ok(objects.iter().any(|object| object.location.as_ref() == name))
}

fn cannot(action: &str) -> impl Fn(Fault) -> String {
    move |fault| format!("cannot {action}: {fault}")
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.into()) }
}

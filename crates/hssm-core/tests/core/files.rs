use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;

use hssm_core::files::{self, Draft, Unfinished};

/// It runs itself again, as the process that is interrupted.
#[test]
fn an_interrupt_removes_drafts_and_waits_for_work() {
    if let Some(folder) = std::env::var_os("HSSM_TEST_INTERRUPTED").map(PathBuf::from) {
        files::clean_up_on_interrupt().unwrap();
        let path = folder.join("half");
        let (mut draft, work) = (Draft::new(&path, false).unwrap(), Unfinished::work());
        draft.write_all(b"half").unwrap();
        signal_hook::low_level::raise(signal_hook::consts::SIGINT).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(50));
        files::write(&folder.join("whole"), b"whole").unwrap();
        drop(work);
        std::thread::sleep(std::time::Duration::from_secs(60));
        return;
    }
    let (folder, mut child) =
        (tempfile::tempdir().unwrap(), Command::new(std::env::current_exe().unwrap()));
    let output =
        child.arg("an_interrupt").env("HSSM_TEST_INTERRUPTED", folder.path()).output().unwrap();
    let names: Vec<_> =
        folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(
        (output.status.signal(), names),
        (Some(signal_hook::consts::SIGINT), vec!["whole".into()])
    );
}

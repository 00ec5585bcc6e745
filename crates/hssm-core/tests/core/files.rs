use std::fs;
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;

use hssm_core::files::{self, Draft, Role, Unfinished};

/// It runs itself again, as the process that is interrupted.
#[test]
fn an_interrupt_removes_drafts_and_waits_for_work() {
    if let Some(folder) = std::env::var_os("HSSM_TEST_INTERRUPTED").map(PathBuf::from) {
        files::clean_up_on_interrupt().unwrap();
        let path = folder.join("half");
        let (mut draft, work) = (Draft::new(&path, Role::Part).unwrap(), Unfinished::work());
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

#[test]
fn an_output_keeps_links_modes_and_pipes() {
    let folder = tempfile::tempdir().unwrap();
    let [link, file, pipe] = ["link", "deep/file", "pipe"].map(|name| folder.path().join(name));
    let mode = || file.metadata().unwrap().permissions().mode() & 0o777;
    symlink("deep/file", &link).unwrap();
    files::write_output(&link, b"first").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    files::write_output(&link, b"second").unwrap();
    assert_eq!(
        (link.is_symlink(), fs::read(&file).unwrap(), mode()),
        (true, b"second".into(), 0o640)
    );
    files::write(&link, b"part").unwrap();
    assert_eq!((link.is_symlink(), fs::read(&file).unwrap()), (false, b"second".into()));
    Draft::with(&file, b"secret", Role::Secret).unwrap().commit(true).unwrap();
    assert_eq!(mode(), 0o600);

    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    std::thread::scope(|scope| {
        scope.spawn(|| files::write_output(&pipe, b"through").unwrap());
        assert_eq!(fs::read(&pipe).unwrap(), b"through");
    });
    assert!(pipe.metadata().unwrap().file_type().is_fifo());
}

#[test]
fn what_cannot_be_written_is_known_beforehand() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    files::write(&path("deep/file"), b"").unwrap();
    symlink("loop", path("loop")).unwrap();
    for (name, cause) in [
        ("deep", "is a folder"),
        ("new/", "is a folder"),
        ("deep/file/a", "is a file"),
        ("loop", "links"),
    ] {
        assert!(files::check_writable(&path(name)).unwrap_err().to_string().contains(cause));
        assert!(files::write_output(&path(name), b"").is_err());
    }
    files::check_writable(&path("new/file")).unwrap();
    assert!(!path("new").exists());
}

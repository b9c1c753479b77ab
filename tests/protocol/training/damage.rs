//! Damage gets a clear error, and costs only what is damaged.

use std::fs;
use std::process::Command;

use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{EndAttempt, Jaws};
use tempfile::TempDir;

use super::school::*;
use crate::support::*;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored/data-1/.");
const MODEL: &str = "7e028430eaab936c";

fn stored_folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    assert!(Command::new("cp").args(["-R", STORED]).arg(folder.path()).status().unwrap().success());
    folder
}

fn refusal_of(folder: &TempDir) -> String {
    let mut command = palpa(["serve", "--listen", "127.0.0.1:0", "--data"]);
    let output = command.arg(folder.path()).output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && folder.path().join(format!("models/{MODEL}.palpa")).exists()
    );
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test]
async fn a_database_that_is_empty_or_corrupt_is_named_and_nothing_is_swept() {
    let whole = fs::read(format!("{STORED}/palpa.db")).unwrap();
    let spoilt = |from: usize| [&whole[..from], &vec![0x55; 4096], &whole[from + 4096..]].concat();
    for (bytes, words) in [
        (Vec::new(), "palpa.db is empty"),
        (spoilt(0), "damaged"),
        (spoilt(3 * 4096), "damaged"),
        (whole[..whole.len() / 2].to_vec(), "damaged"),
    ] {
        let folder = stored_folder();
        fs::write(folder.path().join("palpa.db"), bytes).unwrap();
        // A refusal must not leave what the next start would take for a new database.
        for _ in 0..2 {
            let refusal = refusal_of(&folder);
            assert!(refusal.contains(words) && refusal.contains("restore"), "{refusal}");
        }
    }
}

#[tokio::test]
async fn a_bad_row_or_session_file_costs_only_itself_and_can_be_deleted() {
    let folder = stored_folder();
    alter(&folder, KEEP_JOBS).await;
    alter(
        &folder,
        "INSERT INTO attempts VALUES ('a1', 's', 'p', 1, '{oops', '{}'), ('a2', 's', 'p', 1, x'ff', NULL);
         INSERT INTO attempts SELECT 'a3', session_id, person, 1, report, '[' FROM attempts WHERE length(id) > 2;
         INSERT INTO models VALUES ('m1', 'oops', 1);
         INSERT INTO jobs (id, state, created_ms) VALUES ('j1', 'oops', 1)",
    )
    .await;
    fs::create_dir(folder.path().join("sessions")).unwrap();
    let good = include_str!("../../stored/session-1.json").replace("liver", MODEL);
    for (id, text) in [("a1", &good[..40]), ("a2", &good), ("a3", &good.replace("seats", "oops"))] {
        fs::write(folder.path().join(format!("sessions/{id}.json")), text).unwrap();
    }
    let server = Server::spawn_as_it_is(palpa(["serve", "--data"]).arg(folder.path()));
    let get = |path: &str| server.get(&format!("/api/v1/{path}"));
    for list in ["attempts", "models", "jobs", "sessions"] {
        assert_eq!(get(list).json().as_array().unwrap().len(), 2, "{list}");
    }
    assert_eq!(
        [
            get("attempts?format=csv").status,
            get("sessions/a2/mesh").status,
            get("sessions/a3/mesh").status
        ],
        [200; 3]
    );
    for path in ["attempts/a1", "attempts/a2", "attempts/a3", "models/m1", "jobs/j1"] {
        assert!(get(path).body.contains("damaged"), "{path}: {}", get(path).body);
        assert_eq!(server.request("DELETE", &format!("/api/v1/{path}"), "").status, 204, "{path}");
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_room_is_told_when_the_disk_cuts_a_recording_and_the_score_is_kept() {
    let mut school = School::start();
    school.kill();
    // No file may pass 400 blocks, and a write that would is refused.
    let mut command = Command::new("sh");
    command.args([
        "-c",
        r#"trap '' XFSZ; ulimit -f 400; exec "$0" "$@""#,
        env!("CARGO_BIN_EXE_palpa"),
    ]);
    command
        .args(["serve", "bar.palpa", "--data", "data", "--rate", "240"])
        .current_dir(school.path(""));
    school.server =
        Server::spawn_as_it_is(command.envs([("PALPA_SECRET", SECRET), ("PALPA_LOG", "error")]));
    let (mut instructor, mut trainee) =
        (school.join(&school.admin).await, school.join(&school.admin).await);
    let id = begin(&mut instructor, &mut trainee, "find").await;
    drop(instructor);
    trainee.send(Request::MoveTool(tool(0.002, Jaws::Open))).await.unwrap();
    let is_told =
        |message| matches!(message, Kind::Notice(notice) if notice.text.contains("cut short"));
    until(&mut trainee, |message, _| is_told(message).then_some(())).await;
    trainee.send(Request::EndAttempt(EndAttempt {})).await.unwrap();
    until_saved(&mut trainee).await;
    let report = school.get(&school.admin, &format!("attempts/{id}")).json();
    assert!(report["outcome"] == "stopped" && report["recording_problem"].is_string(), "{report}");
}

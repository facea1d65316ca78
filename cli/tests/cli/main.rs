//! The `kumite` program, run as a user runs it.

mod commands;
mod datasets;
mod durability;
mod engines;
mod findings;
mod formats;
mod identity;
mod mistakes;
mod recipes;
mod settings;
mod sizing;

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
};

use kumite_testkit::S3Server;
use serde_json::{Value, json};
use tempfile::TempDir;

/// A folder to work in, and the environment of the commands that run there.
struct Desk {
    folder: TempDir,
    environment: Vec<(&'static str, String)>,
}

/// A finished command.
struct Done {
    status: Option<i32>,
    out: String,
    err: String,
}

impl From<Output> for Done {
    fn from(output: Output) -> Done {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Done { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Done {
    #[track_caller]
    fn ok(self) -> Done {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.ok().out).unwrap()
    }

    fn lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    fn refused(self, cause: &str) {
        assert!(
            self.status == Some(2) && self.err.contains(cause),
            "{:?}, not 2 for {cause:?}: {}",
            self.status,
            self.err
        );
        assert!(self.out.is_empty() && !self.err.contains("backtrace") && !self.err.contains(kumite_testkit::SECRET));
    }
}

/// Lays `patch` over `base`, field by field.
fn overlay(base: &mut Value, patch: &Value) {
    match patch.as_object().filter(|_| base.is_object()) {
        Some(fields) => fields.iter().for_each(|(name, value)| overlay(&mut base[name], value)),
        None => base.clone_from(patch),
    }
}

impl Desk {
    fn new() -> Desk {
        Desk { folder: tempfile::tempdir().unwrap(), environment: vec![("AWS_EC2_METADATA_DISABLED", "true".into())] }
    }

    fn with_server(server: &S3Server) -> Desk {
        Desk { environment: server.environment().into(), ..Desk::new() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes `run.yaml`: tic-tac-toe, shrunken until an iteration takes a blink, with `patch` on top.
    fn manifest(&self, patch: Value) {
        let mut spec = json!({
            "game": {"name": "tictactoe"},
            "network": {"resnet": {"blocks": 1, "channels": 8, "poolingEvery": 0}},
            "selfPlay": {"concurrentGames": 8, "shardSamples": 50, "cacheEntries": 1024, "search": {"simulations": 8}},
            "iteration": {"samples": 150},
            "training": {"batchSize": 32, "steps": {"reuse": 1}},
            "arena": {"games": 4, "openingMoves": 1},
        });
        overlay(&mut spec, &patch);
        let mut run = json!({"apiVersion": "kumite.dev/v1alpha1", "kind": "TrainingRun", "metadata": {"name": "run"}});
        run["spec"] = spec;
        std::fs::write(self.path("run.yaml"), kumite_api::to_yaml(&run)).unwrap();
    }

    /// Starts `kumite` with arguments as a shell would split them, and with no environment but ours.
    fn start(&self, arguments: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kumite"));
        command
            .args(shlex::split(arguments).unwrap())
            .current_dir(&self.folder)
            .env_clear()
            .envs(self.environment.clone());
        command.env("HOME", self.folder.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn feed(&self, arguments: &str, input: &[u8]) -> Done {
        let mut child = self.start(arguments);
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }

    fn run(&self, arguments: &str) -> Done {
        self.feed(arguments, b"")
    }

    /// The files in a folder of the run, in order.
    fn files(&self, folder: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.path("runs/run").join(folder)).into_iter().flatten();
        let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        files.retain(|file| !file.file_name().unwrap().to_string_lossy().starts_with('.'));
        files.sort();
        files
    }

    /// The run's events of one type, oldest first.
    fn events(&self, kind: &str) -> Vec<Value> {
        let read = |file: &PathBuf| serde_json::from_slice::<Value>(&std::fs::read(file).unwrap()).unwrap();
        let events =
            self.files("journal").iter().rev().map(|file| read(file)["content"]["event"].clone()).collect::<Vec<_>>();
        events.into_iter().filter(|event| event["type"] == kind).collect()
    }
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to.parent().unwrap()).unwrap();
    assert!(Command::new("cp").arg("-R").args([from, to]).status().unwrap().success());
}

fn repository() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

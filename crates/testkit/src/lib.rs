//! What tests share: a real S3 server (SeaweedFS, on loopback), a runtime, and a fuzzer.

mod fuzz;

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicU32, Ordering},
    time::{Duration, Instant},
};

pub use fuzz::fuzz;
use tempfile::TempDir;

/// Connections are pooled for the whole process, so all tests share the runtime that drives them.
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    static RUNTIME: std::sync::LazyLock<tokio::runtime::Runtime> =
        std::sync::LazyLock::new(|| tokio::runtime::Runtime::new().expect("the system can start threads"));
    RUNTIME.block_on(work)
}

/// The bucket that the server starts with.
pub const BUCKET: &str = "runs";
/// The access key that it accepts.
pub const KEY_ID: &str = "test";
/// The secret of that key.
pub const SECRET: &str = "hunter2-test-secret";

/// A key with the same secret that may read, write and list, but not tag.
pub const UNTAGGING_KEY_ID: &str = "untagging";

/// Each HTTP port has a gRPC port this far above it.
const GRPC_OFFSET: u16 = 10_000;
const PORTS: u16 = 6;

/// A running server. It is stopped when this is dropped.
pub struct S3Server {
    folder: TempDir,
    first_port: u16,
    process: Option<Child>,
    extra_arguments: Vec<String>,
}

fn weed() -> PathBuf {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../scripts/seaweedfs");
    let found = Command::new(script).stderr(Stdio::inherit()).output().expect("scripts/seaweedfs runs");
    assert!(found.status.success(), "scripts/seaweedfs could not install the S3 server");
    String::from_utf8(found.stdout).expect("a path in UTF-8").trim().into()
}

/// A block of free ports below the range that the kernel hands out by itself.
fn free_ports() -> u16 {
    // A block is free until its server binds it, so no two tests of a process may try the same one.
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
    let blocks = std::iter::repeat_with(|| {
        11_000 + ((std::process::id() + TRIED.fetch_add(1, Ordering::Relaxed)) % 1000) as u16 * 10
    });
    let mut free =
        blocks.filter(|&first| (first..first + PORTS).all(|port| is_free(port) && is_free(port + GRPC_OFFSET)));
    free.next().expect("the search does not end")
}

/// Waits for `condition`, and panics if it takes absurdly long.
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(180);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl S3Server {
    /// Starts a server with an empty bucket.
    pub fn start() -> S3Server {
        S3Server::start_with(|_, _| Vec::new())
    }

    /// Starts a server that also speaks TLS, at [`S3Server::secure_endpoint`].
    pub fn start_with_tls(certificate: &Path, key: &Path) -> S3Server {
        S3Server::start_with(|_, first_port| {
            vec![
                format!("-s3.port.https={}", first_port + 5),
                format!("-s3.cert.file={}", certificate.display()),
                format!("-s3.key.file={}", key.display()),
            ]
        })
    }

    /// Starts a server that also knows [`UNTAGGING_KEY_ID`].
    pub fn start_with_untagging_user() -> S3Server {
        S3Server::start_with(|folder, _| {
            let key = format!(r#"{{"accessKey": "{UNTAGGING_KEY_ID}", "secretKey": "{SECRET}"}}"#);
            let user =
                format!(r#"{{"name": "untagging", "credentials": [{key}], "actions": ["Read", "Write", "List"]}}"#);
            let file = folder.join("identities.json");
            std::fs::write(&file, format!(r#"{{"identities": [{user}]}}"#)).expect("the folder is writable");
            vec![format!("-s3.config={}", file.display())]
        })
    }

    fn start_with(extra_arguments: impl FnOnce(&Path, u16) -> Vec<String>) -> S3Server {
        let (folder, first_port) = (TempDir::new().expect("a temporary folder"), free_ports());
        let extra_arguments = extra_arguments(folder.path(), first_port);
        let mut server = S3Server { folder, first_port, process: None, extra_arguments };
        server.resume();
        server
    }

    /// The URL of the S3 API.
    pub fn endpoint(&self) -> String {
        format!("http://127.0.0.1:{}", self.first_port)
    }

    /// The URL of the S3 API over TLS.
    pub fn secure_endpoint(&self) -> String {
        format!("https://127.0.0.1:{}", self.first_port + 5)
    }

    /// The environment in which a program reaches this server, and no other.
    pub fn environment(&self) -> [(&'static str, String); 4] {
        [
            ("AWS_ENDPOINT_URL", self.endpoint()),
            ("AWS_ACCESS_KEY_ID", KEY_ID.into()),
            ("AWS_SECRET_ACCESS_KEY", SECRET.into()),
            ("AWS_EC2_METADATA_DISABLED", "true".into()),
        ]
    }

    /// Kills the server. Its data stays.
    pub fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().and_then(|()| process.wait()).expect("the server can be killed");
        }
    }

    /// Starts the server again, on the same ports and data.
    pub fn resume(&mut self) {
        let ports = ["s3", "master", "filer", "volume", "admin"].into_iter().zip(self.first_port..);
        let mut command = Command::new(weed());
        command
            .args(["mini", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", "-webdav=false"])
            .args(["-admin.ui=false", "-s3.port.iceberg=0", "-s3.port.lance=0", "-s3.autoCreateBucket=false"])
            .args([format!("-dir={}", self.folder.path().display()), format!("-bucket={BUCKET}")])
            .args(ports.map(|(service, port)| format!("-{service}.port={port}")))
            .args(&self.extra_arguments)
            .envs([("AWS_ACCESS_KEY_ID", KEY_ID), ("AWS_SECRET_ACCESS_KEY", SECRET)])
            .env("TMPDIR", self.folder.path());
        let process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("the S3 server starts");
        self.process = Some(process);
        wait_until("the S3 server has its bucket", || {
            let exited = self.process.as_mut().and_then(|process| process.try_wait().expect("it is our child"));
            assert_eq!(exited, None, "the S3 server exited");
            self.answers(2, &format!("/buckets/{BUCKET}/")) && self.answers(0, "/healthz")
        });
    }

    fn answers(&self, service: u16, path: &str) -> bool {
        let ask = || {
            let mut stream = TcpStream::connect(("127.0.0.1", self.first_port + service))?;
            stream.set_read_timeout(Some(Duration::from_secs(2)))?;
            write!(stream, "GET {path} HTTP/1.0\r\n\r\n")?;
            let mut status = [0; 12];
            stream.read_exact(&mut status).map(|()| status.ends_with(b"200"))
        };
        ask().unwrap_or(false)
    }

    /// Sends a signed request with curl, as a bucket's owner would with tools of their own, and returns the answer.
    pub fn request(&self, method: &str, path: &str, body: &str) -> String {
        let mut curl = Command::new("curl");
        curl.args(["--silent", "--show-error", "--fail-with-body", "--noproxy", "*", "--request", method])
            .args(["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", &format!("{KEY_ID}:{SECRET}")])
            .args(["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD", "--header", "content-type: application/xml"])
            .args(["--data-raw", body, &format!("{}/{path}", self.endpoint())]);
        let answer = curl.output().expect("curl is installed");
        assert!(answer.status.success(), "{method} {path}: {answer:?}");
        String::from_utf8_lossy(&answer.stdout).into_owned()
    }

    /// Applies the bucket's lifecycle rules now, which the server would do once a day.
    pub fn run_lifecycle_pass(&self) {
        let mut shell = Command::new(weed())
            .args(["shell", &format!("-master=127.0.0.1:{}", self.first_port + 1)])
            .env("TMPDIR", self.folder.path())
            .env("HOME", self.folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .expect("the server's shell starts");
        let s3 = self.first_port + GRPC_OFFSET;
        let order = format!("s3.lifecycle.run-shard -shards 0-15 -s3 127.0.0.1:{s3} -events 0 -runtime 20s\n");
        shell.stdin.take().expect("it is piped").write_all(order.as_bytes()).expect("the shell reads its input");
        assert!(shell.wait().expect("it is our child").success());
    }
}

impl Drop for S3Server {
    fn drop(&mut self) {
        self.stop();
    }
}

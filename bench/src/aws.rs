//! TLS mocks of AWS. Each service has its own port, so that none can reuse another's connection.

use std::{
    collections::HashMap,
    net::{Shutdown, TcpListener, TcpStream},
    path::Path,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread::{self, sleep},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use rustls::{
    ServerConfig, ServerConnection, StreamOwned,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use serde_json::{Value, json};

use crate::{http::Connection, table::Table};

pub(crate) const SECRET: &str = "benchmark-signing-secret";
/// The API of the HTTP tool in the large config, which is built into a binary.
pub(crate) const API_PORT: u16 = 45872;
/// The shortest time for which DynamoDB is reported to keep one.
const IDLE_CONNECTION: Duration = Duration::from_secs(60);
const STACK: &str = "<DescribeStacksResponse><DescribeStacksResult><Stacks><member><Outputs><member>\
    <OutputKey>TableName</OutputKey><OutputValue>table</OutputValue>\
    </member></Outputs></member></Stacks></DescribeStacksResult></DescribeStacksResponse>";

#[derive(Default)]
pub(crate) struct State {
    pub(crate) table: Arc<Table>,
    /// Added to each call, and twice to each new connection: once for TCP and once for TLS.
    pub(crate) distance_ms: AtomicU64,
    pub(crate) calls: AtomicU64,
    /// The open connections, by a number of their own.
    connections: Mutex<HashMap<String, TcpStream>>,
}

impl State {
    fn connections(&self) -> MutexGuard<'_, HashMap<String, TcpStream>> {
        self.connections
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn close_connections(&self) {
        self.connections()
            .values()
            .for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

pub(crate) struct Aws {
    pub(crate) state: Arc<State>,
    pub(crate) variables: Vec<(String, String)>,
    tls: Arc<ServerConfig>,
}

impl Aws {
    pub(crate) fn start(certificates: &Path) -> Result<Self> {
        let chain = vec![CertificateDer::from_pem_file(
            certificates.join("server.pem"),
        )?];
        let key = PrivateKeyDer::from_pem_file(certificates.join("server.key"))?;
        let tls = ServerConfig::builder_with_provider(Arc::new(
            rustls::crypto::aws_lc_rs::default_provider(),
        ));
        let mut tls = tls
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, key)?;
        // No resumption, so that every connection pays for a whole handshake.
        tls.send_tls13_tickets = 0;
        let tls = Arc::new(tls);
        let state = Arc::<State>::default();
        let file = |name: &str| certificates.join(name).display().to_string();
        let mut variables: Vec<_> = [
            ("AWS_REGION", "us-east-1".into()),
            ("AWS_ACCESS_KEY_ID", "benchmark".into()),
            ("AWS_SECRET_ACCESS_KEY", "benchmark".into()),
            ("AWS_SESSION_TOKEN", "t".repeat(900)),
            ("AWS_EC2_METADATA_DISABLED", "true".into()),
            (
                "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED",
                "true".into(),
            ),
            // The system's roots and the mocks' own, so that loading roots costs what it does on Lambda.
            ("SSL_CERT_FILE", file("roots.pem")),
            ("MOCK_CA_FILE", file("ca.pem")),
        ]
        .map(|(name, value)| (name.to_owned(), value))
        .into();
        for service in [
            "SECRETS_MANAGER",
            "DYNAMODB",
            "SQS",
            "EVENTBRIDGE",
            "CLOUDFORMATION",
        ] {
            let listener = TcpListener::bind("127.0.0.1:0")?;
            variables.push((
                format!("AWS_ENDPOINT_URL_{service}"),
                format!("https://{}", listener.local_addr()?),
            ));
            listen(listener, tls.clone(), state.clone());
        }
        // A client that ignores the service's own variable must still stay on this machine.
        variables.push(("AWS_ENDPOINT_URL".into(), "https://127.0.0.1:1".into()));
        Ok(Self {
            state,
            variables,
            tls,
        })
    }

    pub(crate) fn serve_api(&self) -> Result<()> {
        listen(
            TcpListener::bind(("127.0.0.1", API_PORT))?,
            self.tls.clone(),
            self.state.clone(),
        );
        Ok(())
    }
}

fn listen(listener: TcpListener, tls: Arc<ServerConfig>, state: Arc<State>) {
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let tls = tls.clone();
            let state = state.clone();
            let id = orbit_hooks_backend::random_id();
            state
                .connections()
                .extend(stream.try_clone().map(|copy| (id.clone(), copy)));
            thread::spawn(move || {
                let _ = serve(stream, tls, &state);
                state.connections().remove(&id);
            });
        }
    });
}

fn serve(stream: TcpStream, tls: Arc<ServerConfig>, state: &State) -> Result<()> {
    let distance = || Duration::from_millis(state.distance_ms.load(Relaxed));
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(IDLE_CONNECTION))?;
    sleep(distance() * 2);
    let mut connection = Connection::new(StreamOwned::new(ServerConnection::new(tls)?, stream));
    loop {
        let request = connection.receive()?;
        if request.first_line.starts_with("GET") {
            sleep(distance());
            // It serves both to open a connection and as the HTTP tool's API.
            connection.send(
                "HTTP/1.1 200 OK\r\ncontent-type: application/json\r\n",
                r#"{"ok":true}"#,
            )?;
            continue;
        }
        ensure!(
            request
                .header("authorization")
                .is_some_and(|it| it.starts_with("AWS4-HMAC-SHA256")),
            "unsigned"
        );
        if request.body.starts_with(b"Action=DescribeStacks") {
            sleep(distance());
            connection.send("HTTP/1.1 200 OK\r\ncontent-type: text/xml\r\n", STACK)?;
            continue;
        }
        let operation = request
            .header("x-amz-target")
            .and_then(|it| it.rsplit('.').next())
            .context("no target")?;
        let body: Value = serde_json::from_slice(&request.body)?;
        let answer = state
            .table
            .answer(operation, &body)
            .unwrap_or_else(|| match operation {
                "GetSecretValue" => json!({ "SecretString": SECRET, "CreatedDate": 1_700_000_000 }),
                "PutEvents" => json!({ "FailedEntryCount": 0, "Entries": [{ "EventId": "1" }] }),
                "SendMessage" => json!({ "MessageId": "1" }),
                _ => json!({}),
            });
        state.calls.fetch_add(1, Relaxed);
        sleep(distance());
        connection.send(
            "HTTP/1.1 200 OK\r\ncontent-type: application/x-amz-json-1.0\r\n",
            &answer.to_string(),
        )?;
    }
}

//! A user's own prompt function and tools get every protection, with or without a config and a table.

use orbit_hooks_app::{
    App, Call, Error, ExposeSecret, Host, Prompt, Tool, ToolResult, backend::Stage,
    hooks::AppHooks, hosting::Vault, testing::TestApp,
};
use orbit_hooks_handlers::{calls::ConfiguredCall, check_app, standard};
use orbit_hooks_tests::{cli, memory::Memory, signature};
use orbit_hooks_verify::Source;
use schemars::JsonSchema;
use serde::Deserialize;

use super::*;

/// Does what a test asks of it.
#[derive(Deserialize, JsonSchema)]
struct Obliging<const WRITES: bool> {
    act: String,
}

impl<const WRITES: bool> Tool for Obliging<WRITES> {
    const NAME: &str = if WRITES { "write" } else { "read" };
    const WRITES: bool = WRITES;

    async fn run(self, call: Call) -> ToolResult {
        Ok(match self.act.as_str() {
            "panic" => panic!("about {ANN}"),
            "hang" => std::future::pending().await,
            "fail" => Err(std::io::Error::other(format!("no customer {ANN}")))?,
            "leak" => {
                let secret = call.secret("crm").await?;
                json!({ "note": format!("{} 4111 1111 1111 1111", secret.expose_secret()), "api_key": 1 })
            }
            "undeclared" => {
                json!(call.secret("other").await.is_ok() || call.secret("workers").await.is_ok())
            }
            "log" => {
                tracing::info!(count = 2, "my own line");
                tracing::debug!("too fine");
                json!({})
            }
            "visit" => match call.caller_records("visits").await? {
                Some(visits) => {
                    json!(
                        visits
                            .update("count", |count: Option<u32>| count.unwrap_or(0) + 1)
                            .await?
                    )
                }
                None => Value::Null,
            },
            "business" => json!(call.agent()?.name),
            "key" => json!(call.idempotency_key()),
            _ => {
                json!({ "number": call.caller_number(), "state": call.state::<u8>()?, "now": call.now() })
            }
        })
    }
}

fn app() -> App {
    App::new()
        .state(7_u8)
        .secret("crm")
        .worker_secret("workers")
        .tool::<Obliging<false>>()
        .tool::<Obliging<true>>()
}

fn act(what: &str) -> Value {
    json!({ "act": what })
}

fn with_clinic(app: App) -> App {
    let agents = clinic("").replace("\"opt_out\"", "\"opt_out\", \"read\"");
    app.with(standard())
        .with(orbit_hooks_handlers::config(config(
            &agents,
            Some("From config."),
        )))
}

#[tokio::test(start_paused = true)]
async fn a_tool_that_panics_hangs_or_fails_gives_an_error_and_logs_no_data() {
    let test = TestApp::new(app());
    for (tool, what, expected) in [
        ("read", "panic", "internal"),
        ("read", "hang", "timeout"),
        ("write", "hang", "outcome_unknown"),
        ("read", "fail", "unavailable"),
        ("write", "fail", "outcome_unknown"),
        ("write", "leak", "unavailable"),
    ] {
        let started = Instant::now();
        assert_eq!(
            code(&test.tool(tool, act(what)).await),
            expected,
            "{tool} {what}"
        );
        assert!(started.elapsed() < seconds(2));
        assert_holds!(test.log().pop().unwrap(), { "tool": tool, "tool_error": expected, "Fallbacks": 1 });
    }
    let log = json!(test.log()).to_string();
    assert_contains!(log, "Error at tests/tests/behaviour/own_app.rs:");
    assert!(!log.contains(&ANN[1..]));
}

#[tokio::test]
async fn a_result_passes_the_guard_and_only_a_declared_secret_can_be_read() {
    let test = TestApp::new(app())
        .secret("crm", "s3cret-value")
        .secret("other", "x")
        .secret("workers", "x");
    assert_eq!(
        test.tool("read", act("leak")).await,
        json!({ "note": "[removed] [removed]" })
    );
    assert_eq!(test.tool("read", act("undeclared")).await, false);
}

#[tokio::test]
async fn a_tool_knows_the_callers_number_only_where_there_is_a_table() {
    let with_table = || TestApp::new(app()).at("2027-03-01T09:00:00Z");
    for (test, from, number) in [
        (with_table(), ANN, json!(ANN)),
        (with_table(), "+266696687", Value::Null),
        (with_table().without_table(), ANN, Value::Null),
    ] {
        let expected = json!({ "number": number, "state": 7, "now": "2027-03-01T09:00:00Z" });
        assert_eq!(
            test.call_from(from).await.tool("read", act("tell")).await,
            expected
        );
    }
}

#[tokio::test]
async fn an_idempotency_key_belongs_to_one_call_one_tool_and_its_arguments() {
    let test = TestApp::new(app());
    let call = test.call_from(ANN).await;
    let other = test.call_from(ANN).await;
    let key = call.tool("write", act("key")).await;
    assert_eq!(call.tool("write", act("key").to_string().into()).await, key);
    assert!(
        call.tool("read", act("key")).await != key && other.tool("write", act("key")).await != key
    );
}

#[tokio::test]
async fn an_apps_own_lines_reach_the_log_and_other_crates_do_not() {
    let test = TestApp::new(app());
    test.tool("read", act("log")).await;
    assert_holds!(json!(test.log()), [{ "message": "my own line", "count": 2, "level": "INFO" }, { "message": "request" }]);

    let lines = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let kept = lines.clone();
    let keep = move |record: &orbit_hooks_app::log::Record| {
        kept.lock().unwrap().push(record.get("message").cloned())
    };
    tracing::subscriber::with_default(
        orbit_hooks_app::log::subscriber_for(vec!["users_crate".into()], keep),
        || {
            tracing::error!(target: "users_crate", "a library's line, under a borrowed name");
            orbit_hooks_app::log::warn("ours", "");
        },
    );
    assert_eq!(*lines.lock().unwrap(), [Some(json!("ours"))]);
}

#[tokio::test(start_paused = true)]
async fn a_prompt_function_can_extend_or_ignore_configs_prompt_and_falls_back_to_it() {
    async fn prompt(call: Call) -> Result<Prompt, Error> {
        match call.request().channel.as_deref().unwrap_or_default() {
            "extend" => Ok(call.config_prompt().await?.and("Card 4111 1111 1111 1111.")),
            "ignore" => Ok(Prompt::new("Mine.")),
            "empty" => Ok(Prompt::new(" ")),
            "panic" => panic!(),
            "hang" => std::future::pending().await,
            _ => Err(Error::new("the CRM is down")),
        }
    }
    let configured = TestApp::new(with_clinic(app().prompt(prompt)));
    let bare = TestApp::new(app().prompt(prompt));
    let call = configured.call(json!({ "channel": "extend" })).await;
    assert_eq!(call.prompt, "From config.\n\nCard [removed].");
    assert_eq!(call.greeting.as_deref(), Some("Hello, Test Clinic."));
    let call = configured
        .call(json!({ "channel": "ignore", "fromNumber": "(415) 555-2671" }))
        .await;
    assert_eq!(
        (
            call.prompt.as_str(),
            &call.tool("read", act("tell")).await["number"]
        ),
        ("Mine.", &json!(ANN))
    );
    for how in ["empty", "panic", "hang", "fail"] {
        let started = Instant::now();
        assert_eq!(
            configured.call(json!({ "channel": how })).await.prompt,
            "From config."
        );
        assert!(started.elapsed() < Duration::from_millis(400));
        assert_holds!(configured.log().pop().unwrap(), { "Fallbacks": 1 });
        assert_contains!(
            bare.call(json!({ "channel": how })).await.prompt,
            "offer to transfer"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_prompt_function_still_gets_configs_prompt_when_the_table_stalls() {
    let app = App::new()
        .with(standard())
        .prompt(async |call: Call| Ok(call.config_prompt().await?.and("mine=yes")));
    let world = Setup {
        app,
        ..Setup::new(config(&clinic(""), None))
    }
    .start()
    .await;
    world
        .memory
        .faults
        .always(&["query", "commit"], Fault::Stall(seconds(9)));
    let call = world.call(ANN).await;
    assert_eq!(
        (call.fact("agent"), call.fact("mine")),
        ("Test Clinic", "yes")
    );
}

#[tokio::test]
async fn an_agents_tools_select_from_the_apps_own() {
    let test = TestApp::new(with_clinic(app()));
    assert_eq!(test.tool("read", act("business")).await, "Test Clinic");
    assert_eq!(
        code(&test.tool("write", act("business")).await),
        "unknown_tool"
    );
}

#[tokio::test(start_paused = true)]
async fn records_about_a_caller_are_exported_erased_and_not_kept_after_an_opt_out() {
    let agents = clinic("").replace("\"opt_out\"", "\"opt_out\", \"read\"");
    let world = Setup {
        app: app().with(standard()),
        ..Setup::new(config(&agents, None))
    }
    .start()
    .await;
    let ann = world.call(ANN).await;
    let bob = world.call(BOB).await;
    futures_util::future::join_all((0..5).map(|_| ann.tool("read", act("visit")))).await;
    assert_eq!(bob.tool("read", act("visit")).await, 1);
    let export = async |number| {
        REGISTRY
            .export(&world.businesses, &world.phone(number))
            .await
            .unwrap()
    };
    assert_eq!(
        export(ANN).await["records"],
        json!({ "visits": { "count": 5 } })
    );
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_eq!(
        (
            export(ANN).await.get("records"),
            &export(BOB).await["records"]["visits"]["count"]
        ),
        (None, &json!(1))
    );
    bob.tool("opt_out", Value::Null).await;
    assert_eq!(bob.tool("read", act("visit")).await, Value::Null);
}

#[tokio::test]
async fn a_collection_lists_expires_and_states_its_limits() {
    let test = TestApp::new(App::new());
    let (notes, brief) = (
        test.records("notes"),
        test.records("notes").expiring_after(seconds(60)),
    );
    for key in ["b/é", "b/1", "a"] {
        notes.put(key, &key).await.unwrap();
    }
    brief.put("b/2", &"brief").await.unwrap();
    notes.delete("b/1").await.unwrap();
    assert_eq!(
        json!(notes.list::<String>("b/").await.unwrap()),
        json!([["b/2", "brief"], ["b/é", "b/é"]])
    );
    assert_eq!(
        test.records("other").get::<String>("a").await.unwrap(),
        None
    );
    assert_contains!(notes.put("", &1).await.unwrap_err(), "1 to 512 bytes");
    assert_contains!(
        notes.put("a", &"x".repeat(350_000)).await.unwrap_err(),
        "larger than 350000 bytes"
    );
    let later = test.at("2027-01-04T12:01:00Z").records("notes");
    assert_eq!(
        json!(later.list::<String>("").await.unwrap()),
        json!([["a", "a"], ["b/é", "b/é"]])
    );
}

#[test]
fn mistakes_in_an_app_are_errors_at_its_start() {
    let error = |app: App| app.check().err().unwrap().to_string();
    assert_contains!(
        error(app().tool::<Obliging<true>>()),
        "two tools are named `write`"
    );
    assert_contains!(error(App::new().with(standard())), "need a config");
    assert_contains!(
        error(App::new().deadlines(10, 2000)),
        "from 50 to 25,000 ms"
    );
    assert!(
        app()
            .without_tool("write")
            .tool::<Obliging<true>>()
            .check()
            .is_ok()
    );

    let declaring = |name: &str| {
        config(
            &clinic(&format!(
                "[tools.{name}]\ndescription = 'From config.'\nurl = 'https://a.example'\nreturns = ['a']"
            )),
            None,
        )
    };
    let app = || app().with(standard());
    assert_contains!(
        check_app(&declaring("read"), &app()).errors[0],
        "has this name; choose another"
    );
    assert_contains!(
        error(app().with(orbit_hooks_handlers::config(declaring("read")))),
        "two tools are named"
    );
    for built_in in App::new().with(standard()).tools() {
        let name = &built_in.name;
        let report = check_app(&declaring(name), &App::new().with(standard()));
        let message =
            format!("tools.{name}: hides the built-in tool of this name; rename it to use both");
        assert_holds!(json!(report), { "errors": [], "warnings": [{ "message": message }] });
        let started = app()
            .with(orbit_hooks_handlers::config(declaring(name)))
            .check()
            .unwrap();
        let named = started.tools().filter(|tool| tool.name == *name);
        let descriptions: Vec<_> = named.map(|tool| tool.definition(0).description).collect();
        assert_eq!(descriptions, ["From config."]);
    }
}

#[tokio::test]
async fn an_app_nests_in_an_axum_server_and_takes_only_signed_requests() {
    let memory = std::sync::Arc::new(Memory::default());
    memory.put_secret("id", Stage::Current, "key", jiff::Timestamp::UNIX_EPOCH);
    let host = Host::new(Vault::new(memory, "", Default::default()))
        .signing_secret(Source::Orbitali, "id");
    let service = app().service(&host).await.unwrap();
    let router = axum::Router::new().nest_service("/voice", service.clone());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/voice", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());

    let body = tool_call(&inbound(ANN), "read", &act("tell"));
    for (path, key, status) in [
        ("", "key", 200),
        ("/tool-call", "key", 200),
        ("", "guess", 401),
        ("/orbit", "key", 404),
    ] {
        let (name, value) = signature("orbitali", key, &body);
        let answer = cli::send(
            cli::client()
                .post(format!("{url}{path}"))
                .header(name, value)
                .body(body.clone()),
        )
        .await;
        assert_eq!(
            (answer.0, answer.1["state"] == 7),
            (status, status == 200),
            "{path} {key}"
        );
    }

    // Another vendor's signature does not make a body one of Orbitali's.
    for (source, status) in [(Source::Orbitali, 200), (Source::Edesy, 401)] {
        let (name, value) = signature(source.name(), "key", &body);
        let headers = [(name.parse().unwrap(), value.parse().unwrap())];
        let key = orbit_hooks_verify::Key::new("key").unwrap();
        let verified = orbit_hooks_verify::verify(
            source,
            &headers.into_iter().collect(),
            body.as_bytes(),
            &key,
        );
        assert_eq!(service.answer(verified.unwrap()).await.status(), status);
    }
}

#[tokio::test]
async fn a_tool_can_return_a_type_of_its_own_and_the_guard_still_cleans_it() {
    #[derive(serde::Serialize)]
    struct Quote {
        dollars: u32,
        password: &'static str,
    }

    /// Get the price.
    #[derive(Deserialize, JsonSchema)]
    struct Price {
        days: u32,
    }

    impl orbit_hooks_app::TypedTool for Price {
        const NAME: &str = "price";
        type Output = Quote;

        async fn run(self, _: Call) -> ToolResult<Quote> {
            Ok(Quote {
                dollars: 15 * self.days,
                password: "hunter2",
            })
        }
    }

    let test = orbit_hooks_app::testing::TestApp::new(App::new().tool::<Price>());
    assert_eq!(
        test.tool("price", json!({ "days": "3" })).await,
        json!({ "dollars": 45 })
    );
}

//! Each function's role allows what that function is seen to do.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
};

use async_trait::async_trait;
use orbit_hooks_app::App;
use orbit_hooks_backend::{Item, Key, ScanPage, Stage, Store, StoreError, Write};
use orbit_hooks_handlers::standard;
use orbit_hooks_tests::memory::Memory;

use super::{
    template::{all_of, parsed},
    *,
};

/// An action, and the attribute that names its resource in a template.
type Needs = BTreeSet<(&'static str, &'static str)>;

/// A table that notes the IAM action behind each call. A transaction needs those of its parts.
struct Watched(Memory, Mutex<Needs>);

impl Watched {
    fn note(&self, action: &'static str) {
        self.1.lock().unwrap().insert((action, "Table.Arn"));
    }
}

#[async_trait]
impl Store for Watched {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        self.note("dynamodb:GetItem");
        self.0.get(key).await
    }

    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>, StoreError> {
        self.note("dynamodb:BatchGetItem");
        self.0.get_many(keys).await
    }

    async fn scan(&self, prefix: &str, after: Option<&Key>) -> Result<ScanPage, StoreError> {
        self.note("dynamodb:Scan");
        self.0.scan(prefix, after).await
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        self.note("dynamodb:Query");
        self.0.query(pk, range).await
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        for write in &writes {
            self.note(match write {
                Write::Put(..) | Write::Announce(..) => "dynamodb:PutItem",
                Write::Delete(..) => "dynamodb:DeleteItem",
                Write::Check(..) => "dynamodb:ConditionCheckItem",
            });
        }
        self.0.commit(writes).await
    }
}

/// Does each function's work in turn, and returns what each needed.
async fn needs_of_each_function() -> [(&'static [&'static str], Needs); 5] {
    let agents = with_rules("capacity = 2", "log_calls = true");
    let app = App::new()
        .with(standard())
        .on("message.sent", async |_: orbit_hooks_app::Event| {
            Err(orbit_hooks_app::Error::new("it is down"))
        });
    let setup = Setup {
        app,
        pushed: Some(Memory::default()),
        ..Setup::new(config(&agents, None))
    };
    let table = Arc::new(Watched(setup.memory.clone(), Mutex::default()));
    let pushed = setup.pushed.clone().unwrap();
    let world = Setup {
        store: Some(table.clone()),
        ..setup
    }
    .start()
    .await;
    let take =
        async |secret: &'static str| {
            // Lets the work after an answer end, and makes keys and config due again.
            sleep(seconds(360)).await;
            let mut needs = std::mem::take(&mut *table.1.lock().unwrap());
            needs.extend(world.memory.faults.take_calls().into_iter().filter_map(
                |call| match call {
                    "send" => Some(("sqs:SendMessage", "Queue.Arn")),
                    "delay" => Some(("sqs:ChangeMessageVisibility", "Queue.Arn")),
                    "publish" => Some(("events:PutEvents", "EventBus.Arn")),
                    "fetch" => Some(("secretsmanager:GetSecretValue", secret)),
                    _ => None,
                },
            ));
            needs.extend(
                pushed
                    .faults
                    .take_calls()
                    .into_iter()
                    .map(|call| match call {
                        "get" => ("dynamodb:GetItem", "ConfigTable.Arn"),
                        other => {
                            panic!("a function may only get pushed config, and one did a {other}")
                        }
                    }),
            );
            needs
        };

    let call = world.call(ANN).await;
    let mut prompts = take("OrbitaliSecret.Id").await;
    assert_eq!(call.book("10:00", "Ann Lee").await["booked"], true);
    call.move_to("10:00").await;
    call.move_to("11:00").await;
    call.lookup().await;
    call.cancel(&Value::Null).await;
    call.tool("opt_out", Value::Null).await;
    let tools = take("OrbitaliSecret.Id").await;

    let visitor = Visitor::signed_in(&world, "Robin", &[]).await;
    visitor.read("/messages").await;
    visitor.search("Ann").await;
    let desk = take("no secret").await;

    world.orbit("message.sent", 0, json!({})).await;
    world
        .orbit(
            "contact.created",
            0,
            json!({ "contact_id": "c", "phone": BOB }),
        )
        .await;
    world
        .orbit("whatsapp.data.delete_request", 1, json!({ "user": ANN }))
        .await;
    let events = take("OrbitSecret.Id").await;
    world.drain().await;
    world.tick().await;
    let worker = take("no secret").await;

    // A prompt under a key that was revoked removes the record that it had begun.
    world.call(BOB).await;
    prompts.extend(take("OrbitaliSecret.Id").await);
    world.set_secret("orbitali", "a new key");
    world
        .memory
        .state()
        .secrets
        .retain(|(_, stage), _| *stage == Stage::Current);
    world
        .memory
        .faults
        .always(&["fetch"], Fault::Stall(Duration::from_millis(50)));
    assert_eq!(
        world.post("/", prompt_request(&inbound(BOB))).await.status,
        401
    );
    prompts.extend(take("OrbitaliSecret.Id").await);
    assert!(prompts.contains(&("dynamodb:DeleteItem", "Table.Arn")));

    [
        (&["AgentRole", "AssistantRequestRole"], prompts),
        (&["AgentRole", "ToolCallRole"], tools),
        (&["DeskRole"], desk),
        (&["OrbitEventsRole"], events),
        (&["EventWorkerRole"], worker),
    ]
}

fn allows(role: &Value, action: &str, resource: &str) -> bool {
    let statements = all_of(&role["Properties"]["Policies"], "Statement");
    statements
        .into_iter()
        .flat_map(|list| list.as_array().unwrap())
        .any(|statement| {
            let actions = &statement["Action"];
            let has_action = actions == action
                || actions
                    .as_array()
                    .is_some_and(|all| all.contains(&action.into()));
            has_action && all_of(&statement["Resource"], "!GetAtt").contains(&&json!(resource))
        })
}

#[tokio::test(start_paused = true)]
async fn every_role_allows_what_its_function_does() {
    let needs = needs_of_each_function().await;
    for (file, count) in [("template.yaml", 6), ("deploy/resources.yaml", 3)] {
        let template = parsed(file);
        let resources = template["Resources"].as_object().unwrap();
        let roles: Vec<_> = resources
            .iter()
            .filter(|(_, it)| it["Type"] == "AWS::IAM::Role")
            .collect();
        assert_eq!(roles.len(), count);
        for (name, role) in roles {
            let own = needs
                .iter()
                .filter(|(roles, _)| roles.contains(&name.as_str()));
            let own: Vec<_> = own.flat_map(|(_, needs)| needs).collect();
            assert!(!own.is_empty(), "{name} was not seen at work");
            for (action, resource) in own {
                assert!(
                    allows(role, action, resource),
                    "{file}: {name} lacks {action} on {resource}"
                );
            }
        }
    }
}

/// An app of your own can keep records from any handler, so no such role may lack a part of a commit.
#[test]
fn a_function_that_is_given_the_table_or_a_queue_may_use_it() {
    let template = parsed("template.yaml");
    let resources = template["Resources"].as_object().unwrap();
    for (name, function) in resources
        .iter()
        .filter(|(_, it)| it["Type"] == "AWS::Serverless::Function")
    {
        let properties = &function["Properties"];
        let role = &resources[properties["Role"]["!GetAtt"]
            .as_str()
            .unwrap()
            .trim_end_matches(".Arn")];
        for (variable, value) in properties["Environment"]["Variables"].as_object().unwrap() {
            if variable == "TABLE_NAME" {
                for action in [
                    "GetItem",
                    "Query",
                    "PutItem",
                    "DeleteItem",
                    "ConditionCheckItem",
                ] {
                    assert!(
                        allows(role, &format!("dynamodb:{action}"), "Table.Arn"),
                        "{name} lacks {action}"
                    );
                }
            } else if variable.ends_with("QUEUE_URL") {
                let queue = format!("{}.Arn", value["!Ref"].as_str().unwrap());
                assert!(
                    allows(role, "sqs:SendMessage", &queue),
                    "{name} cannot send to {queue}"
                );
            }
        }
    }
}

#[test]
fn the_worker_may_read_and_refill_every_queue_that_triggers_it() {
    for (file, trigger) in [
        ("template.yaml", "Queue"),
        ("deploy/resources.yaml", "EventSourceArn"),
    ] {
        let template = parsed(file);
        let sources = all_of(&template, trigger)
            .into_iter()
            .filter_map(|source| source["!GetAtt"].as_str());
        let queues: Vec<_> = sources
            .filter(|source| source.ends_with("Queue.Arn"))
            .collect();
        assert_eq!(queues.len(), 3, "{file}");
        for queue in queues {
            for action in [
                "ReceiveMessage",
                "DeleteMessage",
                "GetQueueAttributes",
                "ChangeMessageVisibility",
                "SendMessage",
            ] {
                let role = &template["Resources"]["EventWorkerRole"];
                assert!(
                    allows(role, &format!("sqs:{action}"), queue),
                    "{file}: {action} on {queue}"
                );
            }
        }
    }
}

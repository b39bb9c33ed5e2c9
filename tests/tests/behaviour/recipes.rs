//! The configs in docs/recipes.md, each against a mock of its service.

use orbit_hooks_tests::{
    manual::blocks,
    mock::{Mock, Reply},
};

use super::*;

/// The clinic with the `nth` recipe and its `tool`, and with `origin` replaced by the mock's.
async fn following(nth: usize, tool: &str, origin: &str, mock: &Mock) -> World {
    let recipe = blocks("docs/recipes.md", "toml")[nth]
        .replace(origin, &mock.url)
        .replace("\nreturns", "\ntimeout_ms = 20000\nreturns");
    World::of(&clinic(&format!("[deadlines]\ntool_ms = 20000\n{recipe}")).replace("opt_out", tool))
        .await
}

#[tokio::test]
async fn slack_gets_a_message_as_plain_text() {
    let slack = Mock::start(|_| Reply::new(200, "ok")).await;
    let world = following(0, "take_message", "https://hooks.slack.com", &slack).await;
    world.set_secret("named/slack", &format!("{}/services/T/B/X", slack.url));
    world
        .call(ANN)
        .await
        .tool(
            "take_message",
            json!({ "message": "<!channel> ring me", "name": "Ann" }),
        )
        .await;
    assert_eq!(world.work().await, [true]);
    let text = json!({ "type": "plain_text", "text": format!("Ann ({ANN}): <!channel> ring me") });
    assert_eq!(
        slack.seen()[0].json(),
        json!({ "text": "A caller left a message.", "blocks": [{ "type": "section", "text": text }] })
    );
}

#[tokio::test]
async fn the_urgent_channel_gets_only_urgent_messages() {
    let slack = Mock::start(|_| Reply::new(200, "ok")).await;
    let world = following(1, "take_message", "https://hooks.slack.com", &slack).await;
    world.set_secret("named/slack_urgent", &slack.url);
    let call = world.call(ANN).await;
    for (words, urgent) in [("A receipt, please", false), ("A leak", true)] {
        call.tool(
            "take_message",
            json!({ "message": words, "urgent": urgent }),
        )
        .await;
    }
    assert_eq!(world.work().await, [true, true]);
    let posts: Vec<_> = slack
        .seen()
        .iter()
        .map(|it| it.json()["blocks"][0]["text"]["text"].clone())
        .collect();
    assert_eq!(posts, [format!("Urgent, from a caller ({ANN}): A leak")]);
}

#[tokio::test]
async fn zendesk_gets_a_ticket_with_a_token() {
    let zendesk = Mock::start(
        |seen| match (seen.uri.path(), seen.header("authorization")) {
            ("/oauth/tokens", _)
                if seen.form("client_secret").as_deref() == Some("zendesk-secret") =>
            {
                Reply::new(
                    200,
                    r#"{"access_token":"zendesk-token","token_type":"bearer","scope":"tickets:write"}"#,
                )
            }
            ("/api/v2/tickets", "Bearer zendesk-token") => {
                Reply::new(201, r#"{"ticket":{"id":35436,"status":"new"},"audit":{}}"#)
            }
            _ => Reply::new(401, ""),
        },
    );
    let zendesk = zendesk.await;
    let world = following(2, "open_ticket", "https://acme.zendesk.com", &zendesk).await;
    world.set_secret("named/zendesk", "zendesk-secret");
    for (from, said) in [(ANN, ANN), ("anonymous", "withheld")] {
        let answer = world
            .call(from)
            .await
            .tool(
                "open_ticket",
                json!({ "subject": "Broken", "details": "It \"leaks\"." }),
            )
            .await;
        assert_eq!(answer, json!({ "ticket": { "id": 35436 } }));
        let seen = zendesk.seen().pop().unwrap();
        assert_holds!(seen.json(), { "ticket": { "subject": "Broken", "comment": { "body": format!("It \"leaks\". Caller's number: {said}") } } });
        assert_eq!(seen.header("idempotency-key").len(), 32);
    }
}

#[tokio::test]
async fn woocommerce_tells_an_orders_status_only_to_someone_who_knows_its_postcode() {
    let order = json!({ "id": 727, "status": "processing", "billing": { "postcode": "94103", "email": "a@example.com" }, "line_items": [{ "name": "Boots", "quantity": 2, "sku": "B" }] });
    let shop = Mock::start(
        move |seen| match (seen.uri.path(), seen.header("authorization")) {
            ("/wp-json/wc/v3/orders/727", "Basic Y2tfMTpjc18y") => Reply::new(200, &order),
            _ => Reply::new(404, r#"{"code":"woocommerce_rest_shop_order_invalid_id"}"#),
        },
    );
    let shop = shop.await;
    let world = following(3, "order_status", "https://shop.example.com", &shop).await;
    world.set_secret("named/woocommerce", "ck_1:cs_2");
    let call = world.call(ANN).await;
    let ask = async |order, postcode| {
        call.tool(
            "order_status",
            json!({ "order": order, "postcode": postcode }),
        )
        .await
    };
    assert_eq!(
        ask(727, "94103").await,
        json!({ "status": "processing", "line_items": [{ "name": "Boots", "quantity": 2 }] })
    );
    assert_eq!(ask(727, "10001").await, ask(728, "94103").await);
}

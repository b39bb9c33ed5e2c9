use serde_json::{Value, json};
use tower::ServiceExt;

use super::*;

/// Answers with what the gate and a website would see, and sets two cookies.
async fn echo(request: lambda_http::Request) -> Response {
    let seen = for_gate(&request);
    let header = |name| seen.headers.get(name).map(|value| value.to_str().unwrap());
    let mut echoed = json!({
        "method": seen.method.as_str(),
        "path": seen.path,
        "signature": header("x-signature"),
        "cookie": header("cookie"),
        "body": String::from_utf8_lossy(seen.body),
    });
    echoed["uri"] = for_website(request).uri().to_string().into();
    let response = http::Response::builder()
        .header("set-cookie", "a=1")
        .header("set-cookie", "b=2");
    response.body(echoed.to_string()).unwrap()
}

/// Lambda's response, and what the handler saw.
async fn answered(event: Value) -> (Value, Value) {
    let event = LambdaEvent::new(
        serde_json::from_str(&event.to_string()).unwrap(),
        Default::default(),
    );
    let response = json!(adapt(echo).oneshot(event).await.unwrap());
    assert_eq!(response["statusCode"], 200);
    let seen = serde_json::from_str(response["body"].as_str().unwrap()).unwrap();
    (response, seen)
}

fn function_url() -> Value {
    json!({
        "version": "2.0", "rawPath": "/orbit", "rawQueryString": "a=b c",
        "requestContext": { "timeEpoch": 0, "http": { "method": "POST" } },
        "headers": { "x-signature": "t=1,v1=s" }, "body": "e30=", "isBase64Encoded": true,
    })
}

fn load_balancer() -> Value {
    json!({
        "path": "/orbit", "httpMethod": "POST", "requestContext": { "elb": {} },
        "queryStringParameters": { "a": "b c" },
        "headers": { "X-Signature": "t=1,v1=s" }, "body": "{}", "isBase64Encoded": false,
    })
}

fn rest_api() -> Value {
    json!({
        "path": "/orbit", "httpMethod": "POST", "queryStringParameters": { "a": "b c" }, "headers": null,
        "requestContext": { "stage": "prod", "httpMethod": "POST", "identity": {}, "requestTimeEpoch": 0 },
        "multiValueHeaders": { "X-Signature": ["t=1,v1=s"] }, "body": "{}",
    })
}

#[tokio::test]
async fn every_front_door_gives_the_same_request_though_its_query_is_not_percent_encoded() {
    for event in [function_url(), load_balancer(), rest_api()] {
        let (_, mut seen) = answered(event).await;
        seen["uri"] = seen["uri"].as_str().unwrap().replace('+', "%20").into();
        let expected = json!({
            "method": "POST", "path": "/orbit", "signature": "t=1,v1=s", "cookie": null, "body": "{}",
            "uri": "/orbit?a=b%20c",
        });
        assert_eq!(seen, expected);
    }
}

#[tokio::test]
async fn no_character_in_a_path_a_query_or_a_header_keeps_a_request_from_its_answer() {
    for character in ('\0'..='\u{ff}').chain(['予']) {
        let odd = format!("a{character}b");
        for mut event in [function_url(), load_balancer(), rest_api()] {
            let path = if event["version"] == "2.0" {
                "rawPath"
            } else {
                "path"
            };
            event[path] = format!("/{odd}").into();
            event["rawQueryString"] = odd.as_str().into();
            event["queryStringParameters"] = json!({ &odd: odd });
            // AWS itself refuses a control character in a header.
            if !character.is_control() {
                event["headers"] = json!({ "host": odd, "x-forwarded-proto": odd });
            }
            assert_eq!(answered(event).await.1["body"], "{}");
        }
    }
}

#[tokio::test]
async fn several_cookies_go_in_and_come_out() {
    let mut event = function_url();
    event["cookies"] = json!(["x=1", "y=2"]);
    let (response, seen) = answered(event).await;
    assert_eq!(seen["cookie"], "x=1; y=2");
    assert_eq!(response["cookies"], json!(["a=1", "b=2"]));

    let (response, _) = answered(rest_api()).await;
    assert_eq!(
        response["multiValueHeaders"]["set-cookie"],
        json!(["a=1", "b=2"])
    );
}

#[test]
fn only_the_templates_own_event_is_a_ping() {
    let is_a_ping = |event: &str| is_ping(&lambda_http::request::from_str(event).unwrap());
    let template = include_str!("../../../../../template.yaml");
    let ping = template
        .lines()
        .find_map(|line| line.trim().strip_prefix("Input: '"));
    let ping = ping.unwrap().trim_end_matches('\'');
    assert!(is_a_ping(ping));
    for mut event in [function_url(), load_balancer(), rest_api()] {
        event["body"] = ping.into();
        event["rawQueryString"] = "routeKey=keep-warm".into();
        event["isBase64Encoded"] = false.into();
        event["headers"] = json!({ "routekey": "keep-warm" });
        event["queryStringParameters"] = json!({ "routeKey": "keep-warm" });
        assert!(!is_a_ping(&event.to_string()));
    }
}

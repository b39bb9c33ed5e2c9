//! `doctor` and the account's quota of Lambda instances, against a mock of AWS.

use orbit_hooks_tests::{
    assert_contains,
    cli::Cli,
    mock::{Mock, Reply},
};
use serde_json::json;

const STACK: &str = "<DescribeStacksResponse><DescribeStacksResult><Stacks><member><StackName>s</StackName>\
    <StackStatus>CREATE_COMPLETE</StackStatus></member></Stacks></DescribeStacksResult></DescribeStacksResponse>";
const SETTINGS: &str = "/2016-08-19/account-settings";

#[tokio::test]
async fn doctor_warns_about_a_low_quota_and_about_one_that_it_cannot_read() {
    for (status, quota, result, detail) in [
        (200, 10, "warning", "only 10 at once"),
        (200, 1000, "ok", "1000 at once"),
        (403, 0, "warning", "403"),
    ] {
        let aws = Mock::start(move |seen| match seen.uri.path() {
            SETTINGS => Reply::new(
                status,
                json!({ "AccountLimit": { "UnreservedConcurrentExecutions": quota } }),
            ),
            _ => Reply::new(200, STACK),
        });
        let aws = aws.await;
        let mut cli = Cli::clinic("");
        let variables = [
            ("AWS_ENDPOINT_URL", aws.url.as_str()),
            ("AWS_REGION", "eu-west-1"),
            ("AWS_ACCESS_KEY_ID", "id"),
            ("AWS_SECRET_ACCESS_KEY", "key"),
            ("AWS_SESSION_TOKEN", "token"),
        ];
        cli.variables
            .extend(variables.map(|(name, value)| (name.into(), value.into())));
        // The other checks fail, since the stack has no outputs.
        let ran = cli.run("doctor --stack s --json").await;
        let rows: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
        let row = rows
            .iter()
            .find(|row| row["check"] == "the account has enough Lambda instances")
            .unwrap();
        assert_eq!(row["result"], result);
        assert_contains!(row["detail"], detail);
        let asked = aws
            .seen()
            .into_iter()
            .find(|seen| seen.uri.path() == SETTINGS)
            .unwrap();
        assert_contains!(
            asked.header("authorization"),
            "/eu-west-1/lambda/aws4_request"
        );
        assert_eq!(asked.header("x-amz-security-token"), "token");
    }
}

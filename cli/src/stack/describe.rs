//! What CloudFormation says of a stack.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use aws_types::SdkConfig;
use roxmltree::{Document, Node};

use super::signed_call::signed_call;

/// Before each try after the first, while CloudFormation is busy.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(2)];

pub(super) struct Description {
    pub(super) outputs: Vec<(String, String)>,
    pub(super) is_being_deployed: bool,
}

fn text<'a>(node: Node<'a, '_>, tag: &str) -> Option<&'a str> {
    node.descendants().find(|it| it.has_tag_name(tag))?.text()
}

pub(super) async fn describe(sdk: &SdkConfig, stack: &str) -> Result<Description> {
    let form = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs([
            ("Action", "DescribeStacks"),
            ("Version", "2010-05-15"),
            ("StackName", stack),
        ])
        .finish();
    let mut pauses = PAUSES.into_iter();
    loop {
        let response = signed_call(sdk, "CloudFormation", "/", Some(&form)).await?;
        let status = response.status();
        let body = response.text().await?;
        let is_busy = status.is_server_error() || body.contains("<Code>Throttling");
        if is_busy && let Some(pause) = pauses.next() {
            tokio::time::sleep(pause).await;
            continue;
        }
        let document =
            Document::parse(&body).with_context(|| format!("DescribeStacks answered {status}"))?;
        let root = document.root();
        if !status.is_success() {
            bail!(
                "{}: {}",
                text(root, "Code").unwrap_or(status.as_str()),
                text(root, "Message").unwrap_or_default()
            );
        }
        let output = |member| {
            Some((
                text(member, "OutputKey")?.into(),
                text(member, "OutputValue")?.into(),
            ))
        };
        let lists = root.descendants().filter(|it| it.has_tag_name("Outputs"));
        return Ok(Description {
            outputs: lists
                .flat_map(|it| it.children())
                .filter_map(output)
                .collect(),
            is_being_deployed: text(root, "StackStatus")
                .is_some_and(|it| it.ends_with("IN_PROGRESS")),
        });
    }
}

use anyhow::Result;
use serde_json::{Value, json};

use crate::output;

pub(crate) struct Findings {
    pub(crate) rows: Vec<Value>,
    /// Whether each is printed as it is found.
    pub(crate) aloud: bool,
    /// The stack's name, or the server's URL.
    pub(crate) stack: String,
    pub(crate) is_server: bool,
}

/// Only `connect` reaches a server by its URL. The other commands work on its data folder.
fn for_a_server(fix: &str) -> String {
    let option = if fix.contains(" connect ") {
        " --url STACK"
    } else {
        ""
    };
    fix.replace(" --stack STACK", option)
        .replace(
            "the function's log: sam logs --stack-name STACK",
            "the server's log",
        )
        .replace("MemorySize or ", "")
}

impl Findings {
    pub(crate) fn add(&mut self, result: &str, check: &str, detail: &str, fix: Option<&str>) {
        let fix = fix.map(|fix| {
            let fix = if self.is_server {
                for_a_server(fix)
            } else {
                fix.into()
            };
            fix.replace("orbit-hooks ", &format!("{} ", output::program()))
                .replace("STACK", &self.stack)
        });
        if self.aloud {
            output::line(format_args!(
                "{result:<7} {check}{}{detail}",
                if detail.is_empty() { "" } else { ": " }
            ));
            fix.iter()
                .for_each(|fix| output::line(format_args!("        fix: {fix}")));
        }
        self.rows
            .push(json!({ "check": check, "result": result, "detail": detail, "fix": fix }));
    }

    /// In `fix`, STACK stands for the stack's name.
    pub(crate) fn check(&mut self, check: &str, outcome: Result<String>, fix: &str) {
        match outcome {
            Ok(detail) => self.add("ok", check, &detail, None),
            Err(error) => self.add("failed", check, &format!("{error:#}"), Some(fix)),
        }
    }
}

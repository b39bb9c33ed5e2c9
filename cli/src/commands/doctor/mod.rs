//! Checks a deployment from outside. It books nothing and queues no event.

mod stack;
mod vendors;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::{
    options::ConfigFolder,
    output::{self, Format, count},
    stack::Deployed,
    vendors::Timeout,
};

#[derive(clap::Args)]
pub(crate) struct Doctor {
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    deployed: Deployed,
    #[command(flatten)]
    timeout: Timeout,
}

struct Findings {
    rows: Vec<Value>,
    /// Whether each is printed as it is found.
    aloud: bool,
    stack: String,
}

impl Findings {
    fn add(&mut self, result: &str, check: &str, detail: &str, fix: Option<&str>) {
        let fix = fix.map(|fix| fix.replace("STACK", &self.stack));
        if self.aloud {
            output::line(format_args!(
                "{result:<7} {check}{}{detail}",
                if detail.is_empty() { "" } else { ": " }
            ));
            fix.iter().for_each(|fix| output::line(format_args!("        fix: {fix}")));
        }
        self.rows.push(json!({ "check": check, "result": result, "detail": detail, "fix": fix }));
    }

    /// In `fix`, STACK stands for the stack's name.
    fn check(&mut self, check: &str, outcome: Result<String>, fix: &str) {
        match outcome {
            Ok(detail) => self.add("ok", check, &detail, None),
            Err(error) => self.add("failed", check, &format!("{error:#}"), Some(fix)),
        }
    }
}

impl Doctor {
    pub(crate) async fn run(self) -> Result<()> {
        let (config, stack) = (self.config.load()?, self.deployed.open().await?);
        let mut findings = Findings { rows: Vec::new(), aloud: !self.format.json, stack: stack.name.clone() };
        stack::check(&stack, &config, &mut findings).await;
        vendors::check(&stack, &config, &self.timeout, &mut findings).await;
        let failed = findings.rows.iter().filter(|row| row["result"] == "failed").count();
        if self.format.json {
            output::json(&findings.rows.into());
        }
        ensure!(failed == 0, "{} failed", count(failed, "check"));
        Ok(())
    }
}

mod script;
mod target;

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Result, ensure};
use orbit_hooks_app::{App, hosting::source_of};
use orbit_hooks_protocol::VoicePlatform;

use orbit_hooks_verify::{Key, Source};
use serde_json::json;
use url::Url;

use self::{
    script::{Memory, Script, ScriptedCall, ToolStep, differences},
    target::Target,
};
use crate::{
    options::{self, Backend, Location},
    output::{self, cell, count},
    project::{ConfigFolder, Project},
    request::{Answer, Client},
    wire::{MadeUpCall, path_of, platform_named},
};

#[derive(clap::Args)]
pub(crate) struct Play {
    /// Scripts, such as config/calls/booking.toml. Each gets an empty diary, unless it goes to a URL or a stack
    #[arg(required = true)]
    scripts: Vec<PathBuf>,
    /// Whose wire format to speak: orbitali, retell or vapi
    #[arg(long, alias = "source", default_value = "orbitali", value_parser = platform_named)]
    platform: VoicePlatform,
    /// Play against a running server
    #[arg(long)]
    url: Option<Url>,
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    location: Location,
}

impl Play {
    pub(crate) async fn run(self, app: App) -> Result<()> {
        let scripts = self
            .scripts
            .iter()
            .map(|path| Script::read(path))
            .collect::<Result<Vec<_>>>()?;
        let project = self.config.project(app)?;
        let backend = self.location.open().await?;
        let source = source_of(self.platform);
        let key = backend.key(source).await?;
        let mut failed = 0;
        for (path, script) in self.scripts.iter().zip(scripts) {
            output::line(path.display());
            let target = match (&self.url, &backend) {
                (Some(url), _) if url.path() == "/" => {
                    Target::Remote(Client::new()?, url.join(&path_of(source, false))?)
                }
                (Some(url), _) => Target::Remote(Client::new()?, url.clone()),
                (None, Backend::Deployed(stack)) => {
                    Target::Remote(Client::new()?, stack.url(source)?)
                }
                (None, Backend::Local(data)) => {
                    Target::in_process(project.app.clone(), source, data, script.now()?).await?
                }
            };
            let memory = Memory::default();
            let booked = Default::default();
            let mut player = Player {
                target,
                platform: self.platform,
                signer: (source, &key),
                memory,
                booked,
                mismatches: 0,
            };
            let played = player.play(&project, &script).await;
            player.cancel_leftovers().await;
            player.target.finish().await;
            played?;
            output::line(if player.mismatches == 0 {
                "  passed\n"
            } else {
                "  FAILED\n"
            });
            failed += usize::from(player.mismatches > 0);
        }
        ensure!(
            failed == 0,
            "{} had an unexpected answer",
            count(failed, "script")
        );
        Ok(())
    }
}

struct Player<'a> {
    target: Target,
    platform: VoicePlatform,
    signer: (Source, &'a Key),
    memory: Memory,
    /// The bookings that the script made and has not cancelled, each with its call.
    booked: BTreeMap<String, MadeUpCall>,
    mismatches: usize,
}

fn show(answer: &Answer, text: impl std::fmt::Display) {
    output::line(format_args!(
        "    {:>7.1} ms  {text}",
        answer.elapsed.as_secs_f64() * 1000.0
    ));
}

impl Player<'_> {
    async fn play(&mut self, project: &Project, script: &Script) -> Result<()> {
        for step in &script.calls {
            let agent = project.config.as_ref().map(|config| {
                let default = if step.agent.is_none() {
                    config.default_agent()
                } else {
                    None
                };
                default.map_or_else(|| options::agent(config, step.agent.as_deref()), Ok)
            });
            let agent = agent.transpose()?;
            if let Some(agent) = agent {
                Project::expect_on(self.platform, agent)?;
            }
            let mut call = MadeUpCall::to(self.platform, agent, "play");
            call.customer.clone_from(&step.from);
            call.outbound = step.outbound;
            let direction = call.direction();
            let customer = step.from.as_deref().unwrap_or("no number");
            let name = agent
                .map(|agent| format!(", {}", agent.name))
                .unwrap_or_default();
            output::line(format_args!("  {direction} call, {customer}{name}"));
            if !call.asks_for_prompt() {
                output::line(
                    "    (this platform asks for no prompt, so its phrases are not checked)",
                );
            } else if !step.static_prompt {
                self.prompt(&call, step).await?;
            }
            for tool in &step.tools {
                self.tool(&call, tool).await?;
            }
        }
        Ok(())
    }

    fn mismatch(&mut self, what: impl std::fmt::Display) {
        self.mismatches += 1;
        output::line(format_args!("      MISMATCH  {what}"));
    }

    async fn prompt(&mut self, call: &MadeUpCall, step: &ScriptedCall) -> Result<()> {
        let answer = self.target.send(self.signer, call.prompt_request()).await?;
        ensure!(
            answer.body["detail"] != "VAPI_ASSISTANT_ID",
            "an app with no config needs VAPI_ASSISTANT_ID to be set"
        );
        ensure!(
            answer.status != 400,
            "the app gives no prompt, so set static_prompt = true in the script"
        );
        ensure!(answer.status == 200, "the prompt request got {answer}");
        let given = call.prompt_in(&answer.body);
        show(&answer, format_args!("agent: {}", cell(&given["greeting"])));
        for (field, phrases, wanted) in [
            ("greeting", &step.greeting_has, true),
            ("prompt", &step.prompt_has, true),
            ("prompt", &step.prompt_lacks, false),
        ] {
            for phrase in phrases {
                let phrase = self.memory.text(phrase);
                if phrase.contains("{{") {
                    self.mismatch(format_args!("no tool has returned a value for {phrase:?}"));
                } else if given[field].as_str().unwrap_or_default().contains(&phrase) != wanted {
                    self.mismatch(format_args!(
                        "the {field} {} {phrase:?}",
                        if wanted { "lacks" } else { "has" }
                    ));
                }
            }
        }
        Ok(())
    }

    async fn tool(&mut self, call: &MadeUpCall, step: &ToolStep) -> Result<()> {
        let arguments = self.memory.table(&step.arguments);
        output::line(format_args!("{:16}{} {arguments}", "", step.name));
        let answer = self
            .target
            .send(self.signer, call.tool_call(&step.name, &arguments))
            .await?;
        ensure!(answer.status == 200, "the tool call got {answer}");
        let result = &call.result_in(&answer.body);
        show(&answer, format_args!("-> {result}"));
        if result.get("error").is_some() && !step.expect.contains_key("error") {
            self.mismatch("the tool failed");
        }
        for difference in differences(&self.memory.table(&step.expect), result, "") {
            self.mismatch(difference);
        }
        self.memory.note(result);
        if let Some(confirmation) = result["confirmation"].as_str() {
            self.target.print_texts(confirmation).await?;
        }
        match (step.name.as_str(), result["confirmation"].as_str()) {
            ("create_booking", Some(code)) => _ = self.booked.insert(code.into(), call.clone()),
            ("cancel_appointment", Some(code)) => _ = self.booked.remove(code),
            _ => {}
        }
        Ok(())
    }

    /// A script must not take a real caller's place in a real diary.
    async fn cancel_leftovers(&self) {
        if matches!(self.target, Target::Remote(..)) {
            for (code, call) in self.booked.iter() {
                let cancel = call.tool_call("cancel_appointment", &json!({ "confirmation": code }));
                match self.target.send(self.signer, cancel).await {
                    Ok(answer) if call.result_in(&answer.body)["cancelled"] == true => {
                        eprintln!("Cancelled the script's booking {code}.")
                    }
                    _ => eprintln!(
                        "warning: the script left a booking. Run: orbit-hooks bookings cancel {code}"
                    ),
                }
            }
        }
    }
}

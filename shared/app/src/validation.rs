//! The mistakes that stop an app from starting.

use orbit_hooks_protocol::orbitali::OWN_TOOLS;

use crate::{
    app::App, error::StartError, events::Destination, hooks_of_app::AppHooks, job::TICK,
    name::is_plain_name,
};

const PLAIN: &str = "must hold 1 to 64 letters, digits, `_` and `-`";

impl App {
    pub(crate) fn run_start_hooks(mut self) -> Result<Self, StartError> {
        while !self.start_hooks.is_empty() {
            let hook = self.start_hooks.remove(0);
            self = hook(self).map_err(|error| StartError(vec![error.to_string()]))?;
        }
        Ok(self)
    }

    pub(crate) fn validated(self) -> Result<Self, StartError> {
        let mut problems = [self.tool_problems(), self.worker_problems()].concat();
        let unusable = self.secrets().filter(|(_, name)| !is_plain_name(name));
        problems.extend(unusable.map(|_| format!("a secret's name {PLAIN}")));
        if [self.deadlines.prompt_ms, self.deadlines.tool_ms]
            .iter()
            .any(|ms| !(50..=25_000).contains(ms))
        {
            problems.push("a deadline must be from 50 to 25,000 ms".into());
        }
        if problems.is_empty() {
            Ok(self)
        } else {
            Err(StartError(problems))
        }
    }

    pub(crate) fn with_valid_schemas(self) -> Result<Self, StartError> {
        let problem = |tool: &crate::tools::ToolSpec| {
            Some(format!(
                "the tool `{}` {}",
                tool.name,
                tool.definition_problem()?
            ))
        };
        let problems: Vec<_> = self.tools().filter_map(problem).collect();
        if problems.is_empty() {
            Ok(self)
        } else {
            Err(StartError(problems))
        }
    }

    fn tool_problems(&self) -> Vec<String> {
        let problems = self.tools().enumerate().filter_map(|(position, tool)| {
            let name = &tool.name;
            if !is_plain_name(name) {
                Some(format!("the tool name `{name}` {PLAIN}"))
            } else if OWN_TOOLS.contains(&name.as_str()) {
                Some(format!(
                    "Orbitali has a tool of its own named `{name}`: choose another name"
                ))
            } else {
                let repeated = self
                    .tools()
                    .take(position)
                    .any(|earlier| earlier.name == *name);
                repeated.then(|| {
                    format!(
                        "two tools are named `{name}`: rename one, or call App::without_tool first"
                    )
                })
            }
        });
        problems.collect()
    }

    fn worker_problems(&self) -> Vec<String> {
        let mut problems: Vec<_> = self
            .destinations
            .iter()
            .filter_map(Destination::problem)
            .collect();
        for (position, destination) in self.destinations.iter().enumerate() {
            let name = &destination.name;
            if name == "bus"
                || self.destinations[..position]
                    .iter()
                    .any(|it| it.clashes_with(destination))
            {
                problems.push(format!(
                    "two handlers of one event are named {name}: name one with App::destination"
                ));
            }
        }
        let unknown = self
            .urgent
            .iter()
            .filter(|name| self.destinations.iter().all(|it| it.name != **name));
        problems.extend(
            unknown.map(|name| format!("App::urgent names `{name}`, which is no destination")),
        );
        for (position, job) in self.jobs.iter().enumerate() {
            let name = &job.name;
            if !is_plain_name(name)
                || self.jobs[..position]
                    .iter()
                    .any(|earlier| earlier.name == *name)
            {
                problems.push(format!(
                    "the job name `{name}` must be used once, and {PLAIN}"
                ));
            }
            if job.period.is_some_and(|period| {
                period.is_zero() || !period.as_nanos().is_multiple_of(TICK.as_nanos())
            }) {
                problems.push(format!(
                    "the period of the job `{name}` must be a whole number of minutes"
                ));
            }
        }
        problems
    }

    /// The first thing in the app that cannot work without a table.
    pub(crate) fn table_user(&self) -> Option<String> {
        let handler = || {
            self.destinations
                .first()
                .map(|it| format!("the event handler {}", it.name))
        };
        let job = || {
            self.jobs
                .first()
                .map(|job| format!("the job `{}`", job.name))
        };
        self.table_users
            .first()
            .cloned()
            .or_else(handler)
            .or_else(job)
    }
}

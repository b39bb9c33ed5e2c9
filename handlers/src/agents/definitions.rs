//! The definitions of the tools that config gives an agent.

use orbit_hooks_agent_config::Agent;
use orbit_hooks_app::{App, ToolDefinition};
use serde_json::json;

/// A [tag](orbit_hooks_app::Tool::TAGS) for a tool that needs the business's opening hours. Its arguments
/// `staff` and `service` are offered only where the business has some, and then list them.
pub const NEEDS_HOURS: &str = "needs-hours";

/// A [tag](orbit_hooks_app::Tool::TAGS) for a built-in tool that the first release did not have. A tool in
/// config may have had its name already, and so takes its place.
pub const LATER_BUILT_IN: &str = "later-built-in";

/// The definitions for one Orbitali agent, which several businesses may share. `app` must be
/// [finished](App::finish).
pub fn agent_tool_definitions(app: &App, agents: &[&Agent]) -> Vec<ToolDefinition> {
    let mut definitions: Vec<ToolDefinition> = Vec::new();
    for name in agents.iter().flat_map(|agent| &agent.tools) {
        let new = definitions.iter().all(|definition| definition.name != *name);
        let Some(tool) = app.tools().find(|tool| new && tool.name == *name) else { continue };
        let mut definition = tool.definition(app.get_deadlines().tool_ms);
        if tool.tags.contains(&NEEDS_HOURS) {
            offer_choices(&mut definition, agents);
        }
        definitions.push(definition);
    }
    definitions
}

fn offer_choices(definition: &mut ToolDefinition, agents: &[&Agent]) {
    let Some(properties) = definition.parameter_schema["properties"].as_object_mut() else { return };
    let staff: Vec<_> =
        agents.iter().flat_map(|agent| agent.staff.values()).map(|staff| &staff.name).collect();
    let services: Vec<_> =
        agents.iter().flat_map(|agent| agent.services.values()).map(|service| &service.name).collect();
    for (argument, choices) in [("staff", staff), ("service", services)] {
        if choices.is_empty() {
            properties.shift_remove(argument);
        } else if let (Some(property), [_]) = (properties.get_mut(argument), agents) {
            // One business's names must not reach another's model.
            property["enum"] = json!(choices);
        }
    }
}

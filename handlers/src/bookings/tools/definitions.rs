//! The definitions of the tools that config gives an agent.

use orbit_hooks_app::{
    App,
    hooks::{AppHooks, TABLE_ONLY},
    hosting::ToolDefinition,
};
use serde_json::{Value, json};

use crate::config::Agent;

/// A [tag](orbit_hooks_app::Tool::TAGS) for a tool that needs the business's opening hours. Its arguments
/// `staff` and `service` are offered only where the business has some, and then list them.
pub(crate) const NEEDS_HOURS: &str = "needs-hours";

/// For a tool that takes the business's own fields.
pub(crate) const TAKES_DETAILS: &str = "takes-details";
/// For a tool that takes the caller's proof that a booking is theirs.
pub(crate) const TAKES_PROOF: &str = "takes-proof";
/// For a tool that must be given all that the business requires.
pub(crate) const MAKES_BOOKING: &str = "makes-booking";

/// The definitions for one Orbitali agent, which several businesses may share. `app` must be
/// [finished](App::finish).
pub fn agent_tool_definitions(app: &App, agents: &[&Agent]) -> Vec<ToolDefinition> {
    let mut definitions: Vec<ToolDefinition> = Vec::new();
    for name in agents.iter().flat_map(|agent| &agent.tools) {
        let new = definitions
            .iter()
            .all(|definition| definition.name != *name);
        let Some(tool) = app.tools().find(|tool| new && tool.name == *name) else {
            continue;
        };
        let mut definition = tool.definition(app.get_deadlines().tool_ms);
        if tool.tags.contains(&NEEDS_HOURS) {
            offer_choices(&mut definition, agents);
            offer_details(&mut definition.parameter_schema, tool.tags, agents);
        }
        if tool.tags.contains(&TAKES_PROOF) {
            offer_proof(&mut definition.parameter_schema, agents);
        }
        definitions.push(definition);
    }
    definitions
}

fn offer_choices(definition: &mut ToolDefinition, agents: &[&Agent]) {
    let Some(properties) = definition.parameter_schema["properties"].as_object_mut() else {
        return;
    };
    let staff: Vec<_> = agents
        .iter()
        .flat_map(|agent| agent.staff().values())
        .map(|staff| &staff.name)
        .collect();
    let services: Vec<_> = agents
        .iter()
        .flat_map(|agent| agent.services().values())
        .map(|service| &service.name)
        .collect();
    for (argument, choices) in [("staff", staff), ("service", services)] {
        if choices.is_empty() {
            properties.shift_remove(argument);
        } else if let (Some(property), [_]) = (properties.get_mut(argument), agents) {
            // One business's names must not reach another's model.
            property["enum"] = json!(choices);
        }
    }
}

/// Adds `booked_<field>` for each field that a business takes as proof.
fn offer_proof(schema: &mut Value, agents: &[&Agent]) {
    let Some(properties) = schema["properties"].as_object_mut() else {
        return;
    };
    for rules in agents.iter().map(|agent| agent.booking()) {
        let Some((key, field)) = rules
            .proof_field()
            .and_then(|key| rules.fields.get_key_value(key))
        else {
            continue;
        };
        let mut schema = field.schema();
        let about = schema["description"].as_str().unwrap_or_default();
        let description = format!(
            "The booking's {key} as the caller gives it, to prove that it is theirs. {about}"
        );
        schema["description"] = description.trim().into();
        properties.entry(format!("booked_{key}")).or_insert(schema);
    }
}

/// Adds the businesses' fields, takes away what none of them asks for, and requires what all of them do.
fn offer_details(schema: &mut Value, tags: &[&str], agents: &[&Agent]) {
    if !tags.contains(&TABLE_ONLY) {
        return;
    }
    let Some(properties) = schema["properties"].as_object_mut() else {
        return;
    };
    if agents.iter().all(|agent| !agent.counts_guests()) {
        properties.shift_remove("party_size");
    }
    if agents.iter().all(|agent| !agent.sends_texts()) {
        properties.shift_remove("send_text");
    }
    let with_fields = if tags.contains(&TAKES_DETAILS) {
        agents
    } else {
        &[]
    };
    for (name, field) in with_fields.iter().flat_map(|agent| &agent.booking().fields) {
        let mut schema = field.schema();
        // One business's choices must not bind another's callers.
        if agents.len() > 1
            && let Some(keywords) = schema.as_object_mut()
        {
            keywords.shift_remove("enum");
        }
        properties.entry(name).or_insert(schema);
    }
    let is_required = |name: &String, agent: &Agent| match name.as_str() {
        "party_size" => agent.booking().seats.is_some() && !agent.has_classes(),
        "service" => agent.requires_service(),
        _ => agent
            .booking()
            .fields
            .get(name)
            .is_some_and(|field| field.required),
    };
    let required = properties.keys().filter(|name| {
        tags.contains(&MAKES_BOOKING) && agents.iter().all(|agent| is_required(name, agent))
    });
    let required: Vec<Value> = required.map(|name| name.as_str().into()).collect();
    schema["required"]
        .as_array_mut()
        .into_iter()
        .for_each(|names| names.extend(required.clone()));
}

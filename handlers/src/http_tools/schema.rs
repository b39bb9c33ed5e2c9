//! Checks an HTTP tool's arguments against its JSON Schema.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
};

use boon::{Compiler, SchemaIndex, Schemas, SchemeUrlLoader, ValidationError};
use orbit_hooks_app::{ErrorCode, ToolError};
use serde_json::Value;

/// Each tool's schema, compiled when the tool is first called.
#[derive(Default)]
pub(crate) struct Validators(Mutex<HashMap<String, (Schemas, SchemaIndex)>>);

pub(crate) fn compile(schema: &Value) -> Result<(Schemas, SchemaIndex), String> {
    compile_at("urn:parameters", schema)
}

/// For a schema that `check` has passed. The crate trusts one under this name, which is never fetched, and so does
/// not first compile all five drafts' own schemas while a caller waits.
const ALREADY_CHECKED: &str = "https://json-schema.org/parameters";

fn compile_at(location: &str, schema: &Value) -> Result<(Schemas, SchemaIndex), String> {
    let mut compiler = Compiler::new();
    let mut schemas = Schemas::new();
    // With no loader, a `$ref` can reach neither a file nor the network.
    compiler.use_loader(Box::new(SchemeUrlLoader::new()));
    compiler.enable_format_assertions();
    compiler
        .add_resource(location, schema.clone())
        .map_err(|error| error.to_string())?;
    match compiler.compile(location, &mut schemas) {
        Ok(index) => Ok((schemas, index)),
        Err(boon::CompileError::ValidationError { src, .. }) => Err(faults(&src).join("; ")),
        Err(error) => Err(error.to_string()),
    }
}

fn faults(error: &ValidationError<'_, '_>) -> Vec<String> {
    if !error.causes.is_empty() {
        return error.causes.iter().flat_map(faults).take(4).collect();
    }
    let place = error.instance_location.to_string();
    vec![format!(
        "{}: {}",
        place.strip_prefix('/').unwrap_or("arguments"),
        error.kind
    )]
}

impl Validators {
    pub(crate) fn validate(
        &self,
        tool: &str,
        schema: &Value,
        arguments: &Value,
    ) -> Result<(), ToolError> {
        let mut compiled = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !compiled.contains_key(tool) {
            compiled.insert(
                tool.into(),
                compile_at(ALREADY_CHECKED, schema)
                    .map_err(|cause| ToolError::failed(ErrorCode::Internal, cause))?,
            );
        }
        let (schemas, index) = &compiled[tool];
        schemas
            .validate(arguments, *index)
            .map_err(|error| ToolError::invalid(faults(&error).join("; ") + "."))
    }
}

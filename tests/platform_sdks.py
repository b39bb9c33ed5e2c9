"""Asks Retell's and Vapi's own SDKs about what orbit-hooks sends. The end-to-end tests give it JSON on stdin.

`sign` checks our signature with Retell's verifier, and prints one from its signer. `validate` holds each body to its type.
"""

import importlib
import json
import sys
from typing import Any

# The SDKs are installed only where this runs, so a type checker cannot follow them.
pydantic: Any = importlib.import_module("pydantic")

TYPES = {
    "PATCH update-agent": "retell.types:AgentUpdateParams",
    "PATCH update-retell-llm": "retell.types:LlmUpdateParams",
    "PATCH update-phone-number": "retell.types:PhoneNumberUpdateParams",
    "POST create-agent-version": "retell.types:AgentCreateVersionParams",
    "POST publish-agent-version": "retell.types:AgentPublishParams",
    "POST tool": "vapi.tools.types.create_tools_request:CreateToolsRequest_Function",
    "PATCH tool": "vapi.tools.types.update_tools_request_body:UpdateToolsRequestBody_Function",
    "PATCH phone-number": "vapi.phone_numbers.types.update_phone_numbers_request_body:UpdatePhoneNumbersRequestBody",
    "PATCH assistant": "vapi.types.create_assistant_dto:CreateAssistantDto",
    "prompt": "vapi.types.server_message_response_assistant_request:ServerMessageResponseAssistantRequest",
    "results": "vapi.types.server_message_response_tool_calls:ServerMessageResponseToolCalls",
}


def unknown_fields(sent: Any, parsed: Any) -> list[str]:
    """Vapi's models keep a field that they do not know, and Retell's drop it."""
    if isinstance(parsed, pydantic.BaseModel):
        fields = {field.alias or name: getattr(parsed, name) for name, field in type(parsed).model_fields.items()}
        return unknown_fields(sent, fields)
    if isinstance(sent, dict):
        below = [unknown_fields(value, parsed[name]) if name in parsed else [name] for name, value in sent.items()]
    elif isinstance(sent, list):
        below = [unknown_fields(item, other) for item, other in zip(sent, parsed, strict=True)]
    else:
        below = []
    return [name for names in below for name in names]


def validate(bodies: list[tuple[str, Any]]) -> None:
    for kind, body in bodies:
        module, name = TYPES[kind].split(":")
        parsed = pydantic.TypeAdapter(getattr(importlib.import_module(module), name)).validate_python(body)
        if unknown := unknown_fields(body, parsed):
            sys.exit(f"{name} does not have {unknown}")
    print(len({kind for kind, _ in bodies}), "kinds")


def sign(key: str, body: str, signature: str) -> None:
    auth = importlib.import_module("retell.lib.webhook_auth")
    if not auth.verify(body, key, signature):
        sys.exit("Retell's SDK refuses our signature")
    print(auth.symmetric["sign"](body, key))


if __name__ == "__main__":
    given = json.load(sys.stdin)
    if sys.argv[1] == "sign":
        sign(**given)
    else:
        validate(given)

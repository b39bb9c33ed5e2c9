// The smallest client for Lambda's Runtime API. The managed runtime's own loads more than this.

import { Agent, request } from "node:http";
import type { Context } from "aws-lambda";
import { handler } from "./handler.js";

const base = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;
const agent = new Agent({ keepAlive: true });

function call(path: string, body?: string): Promise<{ id: string; text: string }> {
  return new Promise((resolve, reject) => {
    const method = body === undefined ? "GET" : "POST";
    request(`${base}/${path}`, { agent, method }, (response) => {
      let text = "";
      response.setEncoding("utf8");
      response.on("data", (chunk: string) => (text += chunk));
      response.on("end", () => resolve({ id: String(response.headers["lambda-runtime-aws-request-id"]), text }));
    })
      .on("error", reject)
      .end(body);
  });
}

for (;;) {
  const { id, text } = await call("next");
  const answer = await handler(JSON.parse(text), { awsRequestId: id } as Context);
  await call(`${id}/response`, JSON.stringify(answer));
}

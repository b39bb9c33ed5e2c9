// A signed prompt request that reads the caller and records the call, with the same three DynamoDB
// calls as the Rust function. It parses no config, and its template is compiled ahead of time.

import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { readFileSync } from "node:fs";
import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics, MetricUnit } from "@aws-lambda-powertools/metrics";
import { SecretsProvider } from "@aws-lambda-powertools/parameters/secrets";
import { DynamoDBClient, GetItemCommand, QueryCommand, TransactWriteItemsCommand } from "@aws-sdk/client-dynamodb";
import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import type { Context, LambdaFunctionURLEvent } from "aws-lambda";
import nunjucks from "nunjucks";
import compiled from "../../config/prompts/clinic.md";

type Item = Record<string, AttributeValue>;
interface Answer {
  statusCode: number;
  headers: Record<string, string>;
  body: string;
}

const logger = new Logger({ serviceName: "agent" });
const metrics = new Metrics({ namespace: "Peer", serviceName: "agent" });
// Trusting the mock alone spares Node its built-in roots, which it would load on Lambda.
const clientConfig = { requestHandler: { httpsAgent: { ca: readFileSync(process.env.MOCK_CA_FILE ?? "") } } };
const secrets = new SecretsProvider({ clientConfig });
const dynamo = new DynamoDBClient(clientConfig);
const TableName = process.env.TABLE_NAME;
const loadSecret = async (): Promise<string> =>
  (await secrets.get<string>(process.env.ORBITALI_SECRET_ID ?? "", { maxAge: 300 })) ?? "";

// As the Rust function does, it opens the table's three connections while the secret loads.
const connecting = [1, 2, 3].map(() => dynamo.send(new GetItemCommand({ TableName, Key: { pk: { S: "-" }, sk: { S: "-" } } })));
const fetching = loadSecret();
const environment = new nunjucks.Environment([], { autoescape: false });
const template = new nunjucks.Template({ type: "code", obj: compiled } as unknown as string, environment);
const agent = { name: "Acme Clinic", hours: ["Monday to Sunday: 09:00-12:00, 13:00-16:00"], verify_with: "name" };
const vars = { emergency_number: "911", crisis_line: "988" };
const timeZone = "America/New_York";
const clock = new Intl.DateTimeFormat("en-US", {
  timeZone,
  weekday: "long",
  year: "numeric",
  month: "2-digit",
  day: "2-digit",
  hour: "2-digit",
  minute: "2-digit",
  hourCycle: "h23",
});
let [secret] = await Promise.all([fetching, ...connecting]);

function local(instant: Date): { weekday: string; date: string; time: string } {
  const [weekday, month, day, year, time] = clock.format(instant).split(/[/, ]+/).filter((part) => part !== "at");
  return { weekday, date: `${year}-${month}-${day}`, time };
}

function isOpen({ time }: ReturnType<typeof local>): boolean {
  return (time >= "09:00" && time < "12:00") || (time >= "13:00" && time < "16:00");
}

function digest(text: string): string {
  const length = Buffer.alloc(8);
  length.writeUInt32BE(Buffer.byteLength(text), 4);
  return createHash("sha256").update(length).update(text).digest("hex").slice(0, 32);
}

function item(pk: string, sk: string, data: unknown): Item {
  return {
    pk: { S: pk },
    sk: { S: sk },
    version: { S: randomBytes(8).toString("hex") },
    format: { N: "1" },
    data: { S: JSON.stringify(data) },
    expires_at: { N: String(Math.floor(Date.now() / 1000) + 4 * 3600) },
  };
}

export async function handler(event: LambdaFunctionURLEvent, context: Context): Promise<Answer> {
  const started = performance.now();
  const headers = { "content-type": "application/json", "x-correlation-id": context.awsRequestId };
  const body = Buffer.from(event.body ?? "", event.isBase64Encoded ? "base64" : "utf8");
  const sent = Buffer.from(event.headers["x-orbitali-signature"]?.slice("sha256=".length) ?? "", "hex");
  const isSigned = (): boolean =>
    sent.length === 32 && timingSafeEqual(sent, createHmac("sha256", secret).update(body).digest());
  const refused = { statusCode: 401, headers, body: '{"error":"Unauthorized"}' };
  // A request that the last key verifies may read while that key is refreshed.
  const refreshing = loadSecret();
  if (!isSigned()) {
    secret = await refreshing;
    if (!isSigned()) return refused;
  }

  const { call } = JSON.parse(body.toString()).message as { call: { id: string; fromNumber: string } };
  const [caller, record] = [digest(call.fromNumber), `call#${digest(call.id)}`];
  const recording = new TransactWriteItemsCommand({
    TransactItems: [
      item(record, "-", { agent: "clinic", caller: call.fromNumber }),
      item(`links#${caller}`, record, null),
      item(record, "party", [caller]),
    ].map((Item) => ({ Put: { TableName, Item, ConditionExpression: "attribute_not_exists(pk)" } })),
  });
  const reading = new QueryCommand({
    TableName,
    ConsistentRead: true,
    KeyConditionExpression: "pk = :pk",
    ExpressionAttributeValues: { ":pk": { S: `caller#${caller}` } },
  });
  const today = new Date().toISOString().slice(0, 10);
  const timeOff = new QueryCommand({
    TableName,
    ConsistentRead: true,
    KeyConditionExpression: "pk = :pk AND sk BETWEEN :first AND :last",
    ExpressionAttributeValues: { ":pk": { S: "diary#clinic" }, ":first": { S: today }, ":last": { S: today } },
  });
  const [{ Items = [] }] = await Promise.all([dynamo.send(reading), dynamo.send(recording), dynamo.send(timeOff)]);
  if (secret !== (await refreshing)) {
    secret = await refreshing;
    if (!isSigned()) return refused;
  }

  let name = "";
  let bookings = 0;
  for (const { sk, data } of Items) {
    const stored = JSON.parse(data.S ?? "null");
    if (sk.S?.startsWith("profile#")) {
      name = stored.first_name;
    } else if (sk.S?.startsWith("booking#")) {
      bookings += Number(new Date(stored.place.end) > new Date());
    }
  }
  const now = { ...local(new Date()), time_zone: timeZone };
  const facts = { known: name !== "", first_name: name, has_number: true, booking_count: bookings };
  const onOrbitali = { ...call, transfer_tool: "transfer_call", hang_up_tool: "hang_up" };
  const prompt = template.render({ agent, vars, call: onOrbitali, now, open_now: isOpen(now), caller: facts }).trim();
  const greeting = "Thanks for calling Acme Clinic. How can I help?";

  const latency = performance.now() - started;
  logger.info("request", { call_id: call.id, status: 200, latency, correlation_id: context.awsRequestId });
  metrics.addMetric("Latency", MetricUnit.Milliseconds, latency);
  metrics.publishStoredMetrics();
  return { statusCode: 200, headers, body: JSON.stringify({ prompt, greeting }) };
}

// Takes a meter's file through the three stages, and prints what it saw as JSON.
// node client.js PROTO_FOLDER ADDRESS METER.csv
import { randomUUID } from "node:crypto";
import { createReadStream, readdirSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";

const [protos, address, meter] = process.argv.slice(2);
const files = readdirSync(join(protos, "gridwright/v1")).map((name) => `gridwright/v1/${name}`);
const definitions = loader.loadSync(files, { includeDirs: [protos], enums: String, longs: Number, oneofs: true });
const { v1 } = grpc.loadPackageDefinition(definitions).gridwright;

const connect = (name) => new v1[`${name}Service`](address, grpc.credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
const [scenarios, plan, operate, evaluate, runs] = ["Scenario", "Plan", "Operate", "Evaluate", "Run"].map(connect);
const call = (service, method, request) => promisify(service[method]).call(service, request);

function upload(path) {
  return new Promise((resolve, reject) => {
    const sending = scenarios.UploadFile((error, response) => (error ? reject(error) : resolve(response.fileId)));
    const messages = async function* (chunks) {
      for await (const chunk of chunks) yield { chunk };
    };
    pipeline(createReadStream(path, { highWaterMark: 256 }), messages, sending).catch(reject);
  });
}

async function eventsOf(stream, most = Infinity) {
  const events = [];
  for await (const { event } of stream) {
    if (events.push(event) === most) {
      stream.on("error", () => {}).cancel();
      break;
    }
  }
  return events;
}

const scenario = (soc_min) => ({
  name: "From Node",
  assets: {
    home: { kind: "load", power_kw: { file: "meter.csv" } },
    battery: { kind: "battery", capex_per_kwh: 100, duration_hours: 2, soc_min },
    grid: {
      kind: "grid",
      tariff: { kind: "time_of_use", price_per_kwh: 0.1, periods: [{ hours: "17:00-21:00", price_per_kwh: 0.5 }] },
    },
  },
});
const uploaded = { "meter.csv": await upload(meter) };
const save = (document) => call(scenarios, "SaveScenario", { document: JSON.stringify(document), files: uploaded });
const { revision } = await save(scenario(0.1));

// The stream is dropped after two events. The run goes on, and WatchRun gives the rest.
const events = await eventsOf(plan.Plan({ revisionId: revision.id, requestId: randomUUID() }), 2);
const { runId, sequence } = events.at(-1);
events.push(...(await eventsOf(runs.WatchRun({ runId, afterSequence: sequence }))));
events.push(...(await eventsOf(operate.Operate({ runId }))));
events.push(...(await eventsOf(evaluate.Evaluate({ runId, weights: { TC: 1 } }))));
const { candidates } = await call(runs, "ListCandidates", { runId });

const refusal = await save(scenario(10)).catch((error) => error);
const [trailer] = refusal.metadata.get("gridwright-error-bin");

console.log(
  JSON.stringify({
    runId,
    sequences: events.map((event) => event.sequence),
    state: events.at(-1).run.state,
    best: candidates.find((candidate) => candidate.rank === 1),
    status: grpc.status[refusal.code],
    error: v1.Error.deserialize(trailer),
  }),
);
for (const service of [scenarios, plan, operate, evaluate, runs]) service.close();

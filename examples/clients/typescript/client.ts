// Submits an instance to anysched, follows its incumbents and writes the final solution.

import { randomUUID } from "node:crypto";
import { lookup } from "node:dns/promises";
import { readFile, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";

import {
  GetTaskRequest,
  type GetTaskResponse,
  SchedulerServiceClient,
  SubmitTaskRequest,
  type SubmitTaskResponse,
  type WatchTaskResponse,
} from "./gen/anysched/v1/scheduler.js";
import { TaskErrorCode, TaskState } from "./gen/anysched/v1/task.js";
import { ErrorInfo } from "./gen/google/rpc/error_details.js";
import { Status } from "./gen/google/rpc/status.js";

const ATTEMPTS = 60;

const addresses = (process.env.ANYSCHED_ADDRESS || "127.0.0.1:7470").split(",");

const options = {
  // A solution of 64 MiB, and the task around it.
  "grpc.max_receive_message_length": 80 << 20,
  // Without pings, a watch on a machine that has died waits for ever.
  "grpc.keepalive_time_ms": 10_000,
  "grpc.keepalive_timeout_ms": 60_000,
  "grpc.use_local_subchannel_pool": 1,
};

const metadata = new Metadata();
if (process.env.ANYSCHED_TOKEN) {
  metadata.set("authorization", `Bearer ${process.env.ANYSCHED_TOKEN}`);
}

async function solve(problem: string, file: string, within: string, output: string) {
  const seconds = Number(within);
  if (!Number.isFinite(seconds)) throw new Error(`"${within}" is not a number of seconds`);
  const request = SubmitTaskRequest.create({
    problem,
    instance: await readFile(file),
    requestedResponseTime: { seconds: Math.trunc(seconds), nanos: Math.trunc((seconds % 1) * 1e9) },
    displayName: basename(file),
    requestId: randomUUID(), // Made once, so that a retry makes no second task.
  });
  const submitted = await retry((client) =>
    unary<SubmitTaskResponse>((done) => client.submitTask(request, metadata, done)),
  );
  const id = submitted.task!.id;
  console.log("task", id);

  let best: number | undefined;
  const task = await retry(async (client) => {
    const updates: AsyncIterable<WatchTaskResponse> = client.watchTask(
      { id, includeSolution: false },
      metadata,
    );
    for await (const { task } of updates) {
      if (task?.objective !== undefined && task.objective !== best) {
        best = task.objective;
        console.log("objective", best);
      }
    }
    const get = GetTaskRequest.create({ id, includeSolution: true });
    return (await unary<GetTaskResponse>((done) => client.getTask(get, metadata, done))).task!;
  });
  for (const warning of task.warnings) complain(`warning: ${warning}`);
  if (task.error) {
    throw new Error(`failed (${TaskErrorCode[task.error.code]}): ${task.error.message}`);
  }
  if (task.state === TaskState.TASK_STATE_CANCELLED) throw new Error("the task was cancelled");
  console.log(task.statusMessage);
  await writeFile(output, task.solution!);
}

/** Repeats a call after UNAVAILABLE, on a new connection: the old one may lead to a standby. */
async function retry<T>(call: (client: SchedulerServiceClient) => Promise<T>): Promise<T> {
  const authority = process.env.ANYSCHED_TLS_CA;
  const transport = authority
    ? credentials.createSsl(await readFile(authority))
    : credentials.createInsecure();
  for (let attempt = 1; ; attempt++) {
    const address = addresses[0].trim();
    const client = new SchedulerServiceClient(await anyOf(address), transport, {
      ...options,
      "grpc.default_authority": address,
      "grpc.ssl_target_name_override": address.replace(/:\d+$/, ""),
    });
    try {
      return await call(client);
    } catch (error) {
      const { code, details } = error as ServiceError;
      if (code !== status.UNAVAILABLE || attempt === ATTEMPTS) throw error;
      console.error("retrying:", details);
    } finally {
      client.close();
    }
    addresses.push(addresses.shift()!);
    await sleep(100 * Math.min(attempt, 10));
  }
}

/** One of a name's addresses, at random. grpc-js has no health checks, and keeps to the first. */
async function anyOf(address: string) {
  const [, host, port] = /^(.*):(\d+)$/.exec(address) ?? [];
  const found = host ? await lookup(host, { all: true }).catch(() => []) : [];
  if (found.length < 2) return address;
  const chosen = found[Math.floor(Math.random() * found.length)];
  return chosen.family === 6 ? `[${chosen.address}]:${port}` : `${chosen.address}:${port}`;
}

function unary<T>(start: (done: (error: ServiceError | null, reply: T) => void) => void) {
  return new Promise<T>((resolve, reject) =>
    start((error, reply) => (error ? reject(error) : resolve(reply))),
  );
}

function explain(error: Partial<ServiceError>) {
  const [trailer] = error.metadata?.get("grpc-status-details-bin") ?? [];
  const details = trailer ? Status.decode(trailer as Buffer).details : [];
  const info = details.find((detail) => detail.typeUrl.endsWith("/google.rpc.ErrorInfo"));
  return info ? `refused (${ErrorInfo.decode(info.value).reason}): ${error.details}` : error.message;
}

/** A solver's words must not steer the terminal. */
function complain(message = "") {
  console.error(message.replace(/\p{Cc}/gu, "?"));
}

try {
  if (process.argv.length !== 6) throw new Error("usage: client PROBLEM INSTANCE SECONDS OUTPUT");
  const [problem, file, within, output] = process.argv.slice(2);
  await solve(problem, file, within, output);
} catch (error) {
  complain(explain(error as Error));
  process.exitCode = 1;
}

// Brings a cart to rest at a goal through a trmpc server, using only the proto and its types.
//
//   npm ci && npm run build && npm start 127.0.0.1:50051
import { join } from "node:path";
import { credentials, loadPackageDefinition } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import type { ProtoGrpcType } from "./generated/trmpc";
import type { ControlRequest } from "./generated/trmpc/v1/ControlRequest";
import type { ControlResponse__Output as ControlResponse } from "./generated/trmpc/v1/ControlResponse";

const source = `
dt 0.05
horizon 30
state x, v
control force in [-1, 1]
param goal = 0
der x = v
der v = force
cost error = (x - goal)^2 + 0.1 * v^2 + 0.01 * force^2
`;

async function run(address: string): Promise<void> {
  const proto = join(__dirname, "../../../proto/trmpc/v1/trmpc.proto");
  const definition = loadSync(proto, {
    longs: String,
    enums: String,
    defaults: true,
    oneofs: true,
  });
  const { trmpc } = loadPackageDefinition(definition) as unknown as ProtoGrpcType;
  const client = new trmpc.v1.ControllerService(address, credentials.createInsecure());
  const stream = client.control();
  const responses: AsyncIterator<ControlResponse> = stream[Symbol.asyncIterator]();

  async function ask(request: ControlRequest): Promise<ControlResponse> {
    stream.write(request);
    const { value: response, done } = await responses.next();
    if (done || response.handover) throw new Error("the server is stopping");
    if (response.error) throw new Error(response.error.message);
    return response;
  }

  try {
    const values = { params: { goal: { values: [2] } } };
    const { open } = await ask({ open: { problem: { source }, values } });
    if (!open?.problem) throw new Error("the server did not open the problem");
    const { dt } = open.problem;

    let [x, v] = [0, 0];
    for (let tick = 0; tick < 120; tick++) {
      const { step } = await ask({ step: { state: [x, v] } });
      if (!step) throw new Error("the server did not answer the step");
      const [force] = step.control;
      [x, v] = [x + dt * (v + 0.5 * dt * force), v + dt * force];
    }
    console.log(`x = ${x.toFixed(3)}, v = ${v.toFixed(3)}`);
  } finally {
    stream.end(); // This ends the session.
    client.getChannel().close(); // Not client.close(): that is the service's Close call.
  }
}

run(process.argv[2] ?? "127.0.0.1:50051").catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});

// Other people's serializers: fastavro and Confluent's own, in Python; and Apicurio Registry, which serves the API of Confluent's schema registry.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { freePort } from '../../scripts/kafka/cluster.js';

const cached = (path: string) => fileURLToPath(new URL(`../../.cache/${path}`, import.meta.url));
const [python, jar] = [cached('venv-avro/bin/python'), cached('apicurio/registry.jar')];

export const hasAvroPeers = existsSync(python) && existsSync(jar);
if (!hasAvroPeers && process.env.CI) throw new Error('The Avro tests need .ci/install/avro-peers.sh.');
if (!hasAvroPeers) console.warn('SKIPPED: the tests against fastavro and Apicurio. Run .ci/install/avro-peers.sh.');

const PRELUDE = `
import io, json, sys, fastavro
from datetime import date, datetime, time, timezone
from decimal import Decimal
from uuid import UUID
given = json.load(sys.stdin)
def write(schema, value):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, schema, value)
    return out.getvalue().hex()
def read(schema, text):
    return fastavro.schemaless_reader(io.BytesIO(bytes.fromhex(text)), schema)
`;

/** The JSON of a Python expression that may use `given`, `write(schema, value)` and `read(schema, hex)`. */
export function fastavro<T>(expression: string, given: unknown): T {
  const program = `${PRELUDE}print(json.dumps(${expression}))`;
  return JSON.parse(execFileSync(python, ['-c', program], { input: JSON.stringify(given), encoding: 'utf8' }));
}

const CONFLUENT = `
import importlib, json, sys, tempfile
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.json_format import MessageToDict, ParseDict
given = json.load(sys.stdin)
registry = SchemaRegistryClient.new_client({"url": given.get("url", "mock://")})
context = SerializationContext(given.get("topic", "topic"), MessageField.VALUE, [])
def compiled(text):
    import grpc_tools.protoc, os
    with tempfile.TemporaryDirectory() as folder:
        open(folder + "/given.proto", "w").write(text)
        known = os.path.dirname(grpc_tools.__file__) + "/_proto"
        assert grpc_tools.protoc.main(["", "-I" + folder, "-I" + known, "--python_out=" + folder, "given.proto"]) == 0
        sys.path.append(folder)
        return importlib.import_module("given_pb2")
`;

/** Runs Python statements with Confluent's serializers at hand, and returns the JSON of their `result`. */
export async function confluent<T>(statements: string, given: object): Promise<T> {
  const running = promisify(execFile)(python, ['-c', `${CONFLUENT}${statements}\nprint(json.dumps(result))`]);
  running.child.stdin?.end(JSON.stringify(given));
  return JSON.parse((await running).stdout);
}

/** An empty registry that keeps its schemas in memory. */
export async function startRegistry() {
  const port = await freePort();
  const settings = ['-Dquarkus.http.host=127.0.0.1', `-Dquarkus.http.port=${port}`, '-Dquarkus.log.level=INFO'];
  const quick = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];
  const child = spawn('java', [...quick, ...settings, '-jar', jar], { stdio: ['ignore', 'pipe', 'ignore'] });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const exited = once(child, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    child.stdout.on('data', (text) => {
      log = log.slice(-4000) + text;
      if (log.includes('Listening on')) resolve();
    });
    exited.then(() => reject(new Error(`The registry stopped while starting:\n${log}`)));
  });

  const url = `http://127.0.0.1:${port}/apis/ccompat/v6`;
  async function call(method: string, path: string, body?: object) {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(await response.text());
    return (await response.json()) as any;
  }
  return {
    url,
    call,
    async register(subject: string, schema: unknown, rest: object = {}): Promise<number> {
      return (
        await call('POST', `/subjects/${subject}/versions`, {
          schema: typeof schema === 'string' ? schema : JSON.stringify(schema),
          ...rest,
        })
      ).id;
    },
    async stop() {
      kill();
      await exited;
    },
  };
}

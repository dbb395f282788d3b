// Schema resolution as Avro's specification has it. avsc refuses a whole schema for a branch of a union or a symbol of an
// enum that the reader lacks, and compares names with their namespaces. Here only a record that uses one fails.
import avsc from 'avsc';
import type { AvroType } from '../avro-types.ts';

/** A sound record holds something that the reader's schema has no place for. */
export class Unresolved extends Error {}

interface Reader {
  _read(tap: { readLong(): number }): unknown;
}
type Options = { ignoreNamespaces: boolean; registry?: Record<string, unknown> };
type Named = AvroType & { types?: Named[]; symbols?: string[]; default?: string };

const failing = (reason: string): Reader => ({
  _read() {
    throw new Unresolved(reason);
  },
});

const standard = avsc.Type.prototype.createResolver as (this: Named, writer: Named, options: Options) => Reader;

function ofUnion(reader: Named, writer: Named, options: Options): Reader {
  let failure: unknown;
  const attempts = (writer.types as Named[]).map((branch) => {
    try {
      // An attempt that fails leaves records half resolved in its registry.
      return lenient.call(reader, branch, { ...options, registry: { ...options.registry } });
    } catch (error) {
      failure = error;
      return undefined;
    }
  });
  if (attempts.every((attempt) => !attempt)) throw failure;
  const branches = attempts.map(
    (attempt, index) => attempt ?? failing(`it holds a value of the type ${writer.types?.[index].branchName}`),
  );
  return { _read: (tap) => (branches[tap.readLong()] ?? failing('it has an invalid union index'))._read(tap) };
}

function ofEnum(reader: Named, writer: Named, options: Options): Reader {
  // It throws unless the names agree.
  standard.call(reader, Object.create(writer, { symbols: { value: [] } }), options);
  return {
    _read(tap) {
      const symbol = (writer as unknown as Reader)._read(tap) as string;
      if (reader.symbols?.includes(symbol)) return symbol;
      return reader.default ?? failing(`it holds the symbol ${symbol} of ${writer.name}`)._read(tap);
    },
  };
}

function lenient(this: Named, writer: Named, options: Options): Reader {
  if (avsc.Type.isType(writer, 'union')) return asResolver(this, ofUnion(this, writer, options));
  if (this.symbols && writer.symbols) return asResolver(this, ofEnum(this, writer, options));
  return standard.call(this, writer, options);
}

/** With the two members that avsc's own resolvers have beside `_read`. */
function asResolver(type: Named, { _read }: Reader): Reader {
  const { _peek } = avsc.Type.prototype as unknown as { _peek: unknown };
  return { _read, _peek, _readerType: type } as Reader;
}

/** Throws if no record of the writer's could be read. Reading throws `Unresolved` for a record that can't. */
export function resolverOf(reader: AvroType, writer: AvroType): avsc.Resolver {
  // avsc recurses through this method of its types, which are frozen. It is replaced only during this call.
  const { prototype } = avsc.Type as unknown as { prototype: { createResolver: unknown } };
  prototype.createResolver = lenient;
  try {
    return lenient.call(reader, writer, { ignoreNamespaces: true }) as unknown as avsc.Resolver;
  } finally {
    prototype.createResolver = standard;
  }
}

export const unresolvedReason = ({ message }: Unresolved): string =>
  `${message}, which the pipeline's Avro schema lacks`;

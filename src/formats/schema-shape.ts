// What a zod schema says about the fields that it takes in. It reads zod's definitions and never runs them.
import type { z } from 'zod';

type Schema = z.core.$ZodType;

export type Kind = 'string' | 'number' | 'boolean' | 'bigint' | 'date' | 'json';

export interface Field {
  readonly kinds: ReadonlySet<Kind>;
  readonly optional: boolean;
  readonly nullable: boolean;
  /** The texts of an enum. They are never taken for a missing value. */
  readonly words: readonly string[];
  /** The schema of the object that it holds, or of its list's items. */
  readonly object?: Schema;
  readonly item?: Schema;
}

export interface Shape {
  readonly fields: ReadonlyMap<string, Field>;
  /** Every field that is not named. */
  readonly rest: Field;
  /** Whether the schema drops or refuses the fields that it does not name. */
  readonly closed?: boolean;
}

export const ANY: Field = {
  kinds: new Set(['string', 'number', 'boolean']),
  optional: true,
  nullable: true,
  words: [],
};

/** Text or numbers, as a key is. */
export const NAME: Field = { ...ANY, kinds: new Set(ANY.kinds) };

const only = (...kinds: Kind[]): Field => ({ kinds: new Set(kinds), optional: false, nullable: false, words: [] });

const either = (fields: readonly Field[]): Field => ({
  kinds: new Set(fields.flatMap((field) => [...field.kinds])),
  optional: fields.some((field) => field.optional),
  nullable: fields.some((field) => field.nullable),
  words: fields.flatMap((field) => field.words),
});

function literal(value: unknown): Field {
  if (value === null || value === undefined) return { ...only(), nullable: value === null, optional: value !== null };
  return { ...only(typeof value as Kind), words: typeof value === 'string' ? [value] : [] };
}

const definitionOf = (schema: Schema) => (schema as z.core.$ZodTypes)._zod.def;

export function fieldOf(schema: Schema): Field {
  const def = definitionOf(schema);
  switch (def.type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'bigint':
    case 'date':
      return only(def.type);
    case 'template_literal':
      return only('string');
    case 'array':
      return { ...only('json'), item: def.element };
    case 'object':
      return { ...only('json'), object: schema };
    case 'tuple':
    case 'record':
      return only('json');
    case 'null':
      return literal(null);
    case 'undefined':
      return literal(undefined);
    case 'literal':
    case 'enum':
      return either([...(schema._zod.values ?? [])].map(literal));
    case 'optional':
    case 'default':
    case 'prefault':
    case 'catch':
      return { ...fieldOf(def.innerType), optional: true };
    case 'nullable':
      return { ...fieldOf(def.innerType), nullable: true };
    case 'nonoptional':
      return { ...fieldOf(def.innerType), optional: false };
    case 'readonly':
      return fieldOf(def.innerType);
    case 'pipe':
      return fieldOf(def.in);
    case 'union':
      return either(def.options.map(fieldOf));
    case 'intersection':
      return fieldOf(def.left);
    default:
      return ANY;
  }
}

/** A field that only some branches of a union have is optional. */
function union(shapes: readonly Shape[]): Shape | undefined {
  if (shapes.length === 0) return undefined;
  const names = new Set(shapes.flatMap((shape) => [...shape.fields.keys()]));
  const merged = (name: string) => either(shapes.map((shape) => shape.fields.get(name) ?? literal(undefined)));
  return { fields: new Map([...names].map((name) => [name, merged(name)])), rest: ANY };
}

const shapes = new WeakMap<Schema, Shape | undefined>();

/** Undefined unless the schema describes objects. Each file of a folder asks, so the answer is kept. */
export function shapeOf(schema: Schema | undefined): Shape | undefined {
  if (schema && !shapes.has(schema)) shapes.set(schema, readShape(schema));
  return schema && shapes.get(schema);
}

function readShape(schema: Schema): Shape | undefined {
  const def = definitionOf(schema);
  switch (def.type) {
    case 'object': {
      const fields = new Map(Object.entries(def.shape).map(([name, field]) => [name, fieldOf(field)]));
      const closed = !def.catchall || definitionOf(def.catchall).type === 'never';
      return { fields, rest: def.catchall ? fieldOf(def.catchall) : ANY, closed };
    }
    case 'record':
      return { fields: new Map(), rest: fieldOf(def.valueType) };
    case 'optional':
    case 'nullable':
    case 'readonly':
    case 'default':
      return shapeOf(def.innerType);
    case 'lazy':
      return shapeOf(def.getter());
    case 'pipe':
      return shapeOf(def.in);
    case 'union':
      return union(def.options.flatMap((option) => shapeOf(option) ?? []));
    case 'intersection': {
      const [left, right] = [shapeOf(def.left), shapeOf(def.right)];
      if (!left || !right) return left ?? right;
      return { fields: new Map([...left.fields, ...right.fields]), rest: left.rest === ANY ? right.rest : left.rest };
    }
    default:
      return undefined;
  }
}

/** What a value that is absent becomes. */
export const missingValue = (field: Field): null | undefined => (field.nullable ? null : undefined);

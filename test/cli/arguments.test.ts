import { describe, expect, it } from 'vitest';
import { nearest } from '../../src/base/nearest.ts';
import { parseBindings } from '../../src/cli/arguments/bindings.ts';
import { parseParam } from '../../src/cli/arguments/params.ts';
import { duration, z } from '../../src/index.ts';

describe('--set', () => {
  it.each<[string, z.ZodType, unknown]>([
    ['0.5', z.number(), 0.5],
    ['1e6', z.int().optional(), 1e6],
    ['123', z.string(), '123'],
    ['a,b', z.string(), 'a,b'],
    ['007', z.union([z.number(), z.string()]), '007'],
    ['false', z.coerce.boolean(), false],
    ['no', z.boolean(), false],
    ['1, 2', z.array(z.string()), ['1', '2']],
    ['1,2', z.array(z.number()), [1, 2]],
    ['cpu', z.array(z.string()).default([]), ['cpu']],
    ['', z.array(z.string()), []],
    ['["a,b"]', z.array(z.string()), ['a,b']],
    ['{"a":1}', z.object({ a: z.number() }), { a: 1 }],
    ['2m', duration('1m'), '2m'],
    ['null', z.number().nullable(), null],
    ['2024-03-01', z.date(), new Date(Date.UTC(2024, 2, 1))],
  ])('reads %j by its schema', (text, schema, value) => expect(parseParam('p', text, schema)).toEqual(value));

  it.each<[string, z.ZodType, RegExp]>([
    ['many', z.number(), /"p" is "many", but it should be a number\./],
    ['', z.number(), /should be a number/],
    ['1.5', z.int(), /should be a whole number/],
    ['2', z.number().max(1), /<=1/],
    ['soon', duration(), /should be a duration such as/],
    ['c', z.enum(['a', 'b']), /"a"\|"b"/],
  ])('refuses %j, and says what is expected', (text, schema, message) => {
    expect(() => parseParam('p', text, schema)).toThrow(message);
  });
});

describe('--in', () => {
  const bind = (values: string[], unnamed?: string) =>
    Object.fromEntries(parseBindings(values, { flag: '--in', pipeline: 'p', names: ['history', 'points'], unnamed }));

  it('splits at the first "=", if a name stands before it', () => {
    expect(bind(['history=day=1/a.csv', 'data/day=2/a.csv'], 'points')).toEqual({
      history: 'day=1/a.csv',
      points: 'data/day=2/a.csv',
    });
  });

  it.each([
    [['a.csv'], /does not say which input/],
    [['pionts=a.csv'], /Did you mean "points"\?/],
    [['points=a', 'points=b'], /bound twice/],
    [['points='], /to nothing/],
  ])('refuses %j', (values, message) => expect(() => bind(values)).toThrow(message));
});

it('suggests a name only if one is close', () => {
  const names = ['minSupport', 'maxSupport', 'size', 'seed'];
  const typed = ['min-support', 'szie', 'sizes', 'colour', 'x'];
  expect(typed.map((each) => nearest(each, names))).toEqual(['minSupport', 'size', 'size', undefined, undefined]);
});

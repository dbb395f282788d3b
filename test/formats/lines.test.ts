import { expect, test } from 'vitest';
import { parseBasket } from '../../src/formats/basket.ts';
import { decode } from '../support/files.ts';

const baskets = { format: { kind: 'baskets' } };
const MILK = [['whole milk', 'café'], ['whole milk'], ['tea']];

test.each<[string, string | Buffer]>([
  ['a.csv', 'whole milk,café\nwhole milk\ntea'],
  ['a.csv', '\ufeffwhole milk , café,café\r\n\r\nwhole milk,,\r\n,,\r\ntea,,\r\n'],
  ['a.csv', 'sep=;\n"whole milk";"café"\n"whole milk"\ntea\n'],
  ['a.tsv', Buffer.from('\ufeffwhole milk\tcafé\nwhole milk\t\ntea\n', 'utf16le')],
  ['a.txt', Buffer.from('whole milk;café\rwhole milk\rtea\r', 'latin1')],
  ['a.ndjson', '["whole milk","café"]\n[]\n["whole milk"]\n["tea"]\n'],
  ['a.json', '["whole milk","café"]\n["whole milk"]\n["tea"]\n'],
  ['a.csv', 'whole milk,cafe\u0301,café\nwhole milk\ntea'],
  ['a.json', JSON.stringify(MILK)],
])('baskets in %s: %j', async (name, content) => {
  expect(await decode(name, content, baskets)).toEqual(MILK);
});

test('a file without commas or semicolons splits on white space', async () => {
  expect(await decode('a.dat', '1 2  007 \n3\t4 3\n', baskets)).toEqual([
    ['1', '2', '007'],
    ['3', '4'],
  ]);
});

test('an item is the same composed or not, in any script', () => {
  const items = ['é', 'がら', '한글'];
  expect(parseBasket(items.join().normalize('NFD'))).toEqual(items);
  expect(parseBasket(JSON.stringify(['한글'.normalize('NFD'), '한글']))).toEqual(['한글']);
});

test('a line by itself shows its separator', () => {
  expect(['a b', '12" pizza,"a, b"', '[1," a "]', ' '].map((line) => parseBasket(line))).toEqual([
    ['a', 'b'],
    ['12" pizza', 'a, b'],
    ['1', 'a'],
    [],
  ]);
  expect(parseBasket('["a",["b"]]')).toHaveProperty('reason', expect.stringMatching(/should be a list/));
});

test('text keeps every line, in any encoding and with any line end', async () => {
  const text = 'Zoë said, "hi\n\n{"a":1}\n';
  const forms = [
    text,
    `\ufeff${text.replaceAll('\n', '\r\n')}`,
    Buffer.from(text, 'latin1'),
    text.replaceAll('\n', '\r'),
  ];
  for (const form of [...forms, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
    expect(await decode('a.csv', form, { format: { kind: 'text' } })).toEqual(['Zoë said, "hi', '', '{"a":1}']);
  }
});

test('a name that says little is settled by the content, or by --format', async () => {
  expect(await decode('a.txt', 'a;b\n1;2\n')).toEqual([{ a: 1, b: 2 }]);
  expect(await decode('a.log', '{"a":1}\n')).toEqual([{ a: 1 }]);
  expect(await decode('a.txt', 'One, two.\nThree.\n')).toEqual(['One, two.', 'Three.']);
  expect(await decode('a.txt', 'a;b\n1;2\n', { format: 'text' })).toEqual(['a;b', '1;2']);
  await expect(decode('a', '', { format: 'xml' })).rejects.toThrow(/no format "xml"/);
});

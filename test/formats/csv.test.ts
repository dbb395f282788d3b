import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { decode, drain, memoryLog, readPath, writePath } from '../support/files.ts';
import { scratch } from '../support/scratch.ts';

const csv = (text: string | Uint8Array, how = {}) => decode('a.csv', text, how);
const column = async (text: string, how = {}) => (await csv(text, how)).map((row) => row.reason ?? row.v);

describe('a table as people save it', () => {
  const CLEAN = 'id,name,amount\n006213482,Zoë €,1234.5\n842816139,Bob,\n100000001,Cy,-0.25\n';
  const ROWS = [
    { id: '006213482', name: 'Zoë €', amount: 1234.5 },
    { id: '842816139', name: 'Bob', amount: null },
    { id: '100000001', name: 'Cy', amount: -0.25 },
  ];
  const schema = z.object({ id: z.string(), name: z.string(), amount: z.number().nullable() });
  const semicolons = CLEAN.replaceAll(',', ';');
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  const FORMS: Record<string, string | Buffer> = {
    clean: CLEAN,
    'a byte-order mark': `\ufeff${CLEAN}`,
    'UTF-16': utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`),
    'big-endian UTF-16': utf16(`\ufeff${CLEAN}`).swap16(),
    'UTF-16 without a mark': utf16(CLEAN),
    'Windows-1252': Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    'doubled returns': CLEAN.replaceAll('\n', '\r\r\n'),
    'CR alone': CLEAN.replaceAll('\n', '\r'),
    'no last line end': CLEAN.trim(),
    'a sep= line': `sep=;\r\n${semicolons}`,
    semicolons,
    tabs: CLEAN.replaceAll(',', '\t'),
    bars: CLEAN.replaceAll(',', '|'),
    'decimal commas': semicolons.replaceAll('.', ','),
    'quoted decimal commas': CLEAN.replace('1234.5', '"1234,5"').replace('-0.25', '"-0,25"'),
    'thousands with commas': CLEAN.replace('1234.5', '"1,234.50"'),
    'thousands with dots': semicolons.replace('1234.5', '1.234,50').replace('0.25', '0,25'),
    'thousands with spaces': semicolons.replaceAll('.', ',').replace('1234', '1\u00a0234'),
    'currency signs': CLEAN.replace('1234.5', '€1234.5').replace('-0.25', '-£0.25'),
    'full-width digits': CLEAN.replace('1234.5', '１２３４．５'),
    'negatives in brackets': CLEAN.replace('-0.25', '(0.25)'),
    'every cell quoted': CLEAN.replace(/[^,\n]+/g, '"$&"'),
    'spaces around cells': CLEAN.replace('Bob', '"Bob"').replaceAll(',', ' , '),
    'title rows': `Sales report\nMade on,2024-01-05\n\n${CLEAN}`,
    'padded title rows': `Sales report;;\n;;\n${semicolons}`,
    comments: `# one, two, three\n# more\n${CLEAN}`,
    'empty rows': `\n\n${CLEAN.replace('\n8', '\n\n,,\n  \n"","",""\n8')}\n,,\n`,
    'trailing delimiters': CLEAN.replaceAll('\n', ',,\n'),
    'a repeated header': CLEAN.replace('\n8', '\n\ufeffid,name,amount\n8'),
    'an index column': ',id,name,amount\n0,006213482,Zoë €,1234.5\n1,842816139,Bob,\n2,100000001,Cy,-0.25\n',
    'ids guarded for Excel': CLEAN.replace('006213482', '="006213482"'),
    ...Object.fromEntries(
      ['NA', 'N/A', 'null', 'NaN', 'None', '#N/A', '-', '?', '\\N'].map((no) => [
        no,
        CLEAN.replace('Bob,', `Bob,${no}`),
      ]),
    ),
  };

  test.each(Object.keys(FORMS))('with %s', async (form) => {
    expect(await csv(FORMS[form])).toEqual(ROWS);
    expect(await decode('A.CSV', FORMS[form], { schema }, 1)).toEqual(ROWS);
    expect(await decode('a.txt', FORMS[form], { schema })).toEqual(ROWS);
  });

  test('with another case or spaces in the header', async () => {
    expect(await csv(CLEAN.replace('id,name,amount', ' ID ,Na me,AMOUNT'), { schema })).toEqual(ROWS);
  });

  test('with currency signs and brackets where the schema wants a number', async () => {
    expect(await csv(CLEAN.replace('1234.5', '"$$1,234.50"').replace('-0.25', '($$0.25)'), { schema })).toEqual(ROWS);
  });

  test('with a currency sign on a whole number, and no schema', async () => {
    expect(await column('v,w\n$12.50,(1)\n$1000,(2)\n')).toEqual([12.5, 1000]);
  });

  test('without a header', async () => {
    const bare = CLEAN.slice(CLEAN.indexOf('\n') + 1);
    await expect(csv(bare)).rejects.toThrow(/seems to have no header[\s\S]*--columns/);
    await expect(csv(bare, { schema })).rejects.toThrow(/--columns/);
    for (const text of [bare, CLEAN]) expect(await csv(text, { columns: ['id', 'name', 'amount'] })).toEqual(ROWS);
  });

  test('with line breaks in quotes', async () => {
    const text = 'a,v\n1,"x\n\n""y"",z"\n2,5" nail\n';
    for (const end of ['\n', '\r\n'])
      expect(await column(text.replaceAll('\n', end))).toEqual([`x${end}${end}"y",z`, '5" nail']);
  });

  test('with a quoted space, which is no empty row', async () => {
    expect(await column('v,w\n" ",\nx,y\n', { schema: z.object({ v: z.string() }) })).toEqual([' ', 'x']);
  });

  test('with one column', async () => {
    expect(await column('v\n1,5\n2,25\n')).toEqual([1.5, 2.25]);
    expect(await column('1,5\n2,25\n', { columns: ['v'] })).toEqual([1.5, 2.25]);
    expect(await column('v\nred\ngreen\n7\n')).toEqual(['red', 'green', '7']);
    expect(await column('v\nunknown\n1\n2\n')).toEqual(['unknown', 1, 2]);
  });
});

describe('types', () => {
  test('follow the schema', async () => {
    const schema = z.object({
      s: z.string(),
      n: z.number(),
      b: z.boolean(),
      big: z.bigint(),
      d: z.date(),
      list: z.array(z.number()),
      e: z.enum(['NA', '1']).optional(),
      o: z.number().default(7),
      absent: z.string().optional(),
    });
    const [row] = await csv('s,n,b,big,d,list,e,o\n12,007,Yes,9007199254740993,2024-01-02,"[1,2]",NA,\n', { schema });
    const d = new Date('2024-01-02');
    expect(schema.parse(row)).toEqual({
      s: '12',
      n: 7,
      b: true,
      big: 9007199254740993n,
      d,
      list: [1, 2],
      e: 'NA',
      o: 7,
    });
  });

  test('reach through catchall, unions and transforms', async () => {
    const text = 'k,v\n1,01\n';
    expect(await csv(text, { schema: z.object({ k: z.string() }).catchall(z.number()) })).toEqual([{ k: '1', v: 1 }]);
    const either = z.union([z.object({ k: z.literal('1') }), z.object({ k: z.literal('2'), w: z.number() })]);
    expect(await csv(text, { schema: either.transform((row) => row) })).toEqual([{ k: '1', v: '01' }]);
  });

  test('leave a cell that does not fit as text, for the schema to refuse', async () => {
    const schema = z.object({ v: z.number() });
    expect(await column('v\n1\nn/a (refunded)\n0x10\n1.2.3\n', { schema })).toEqual([
      1,
      'n/a (refunded)',
      '0x10',
      '1.2.3',
    ]);
  });

  test('keep long ids, addresses and categories as text', async () => {
    expect(await column('v\n1234567890123456789\n5\n')).toEqual(['1234567890123456789', '5']);
    expect(await column('k;v\n1,5;192.168.100.200\n2,5;10.0.0.1\n3,5;172.116.100.200\n')).toEqual([
      '192.168.100.200',
      '10.0.0.1',
      '172.116.100.200',
    ]);
    expect(await column('v\nred\nnone\nNA\n"NA"\n')).toEqual(['red', 'none', null, 'NA']);
    expect(await column('v\nNA\n', { schema: z.object({ v: z.string() }) })).toEqual(['NA']);
  });

  test('give every column a name of its own', async () => {
    expect(await csv('a,a,,a_2\n1,2,3,4\n')).toEqual([{ a: 1, a_3: 2, column_3: 3, a_2: 4 }]);
    expect(await csv('country,2019,2020\nPT,1,2\n')).toEqual([{ country: 'PT', 2019: 1, 2020: 2 }]);
    expect(await csv(',v\n2024-01-01,1\n', { timeField: 'ts' })).toEqual([{ ts: '2024-01-01', v: 1 }]);
  });
});

describe('what is ambiguous', () => {
  test('a separator that could be either names --decimal', async () => {
    expect((await column('k;v\na;1,234\n'))[0]).toMatch(
      /"v" is "1,234".*--decimal \. for 1234, or --decimal , for 1\.234/,
    );
    expect(await column('k;v\na;1,234\n', { decimal: ',' })).toEqual([1.234]);
    expect(await column('k;v\na;1,234\nb;0,5\n')).toEqual([1.234, 0.5]);
    expect(await column('k,v\na,"1,234"\n')).toEqual([1234]);
  });

  test("a date's order comes from the column's other dates, and holds for the whole file", async () => {
    const filler = '04/01/2013,\n'.repeat(7000);
    const times = await column(`v,other\n04/01/2013,\n03/29/2013,\n${filler}29/03/2013,\n`, { timeField: 'v' });
    expect(times[0]).toBe('2013-04-01');
    expect(times.at(-1)).toMatch(/other dates have the month first.*--date-order/);
    expect(await column('v,note\n04/01/2013,12/25/2023\n', { timeField: 'v' })).toEqual(['04/01/2013']);
  });
});

describe('bad input', () => {
  test('a bad row is one bad record, with its line and its bytes', async () => {
    const text = Buffer.from('a,b\r\n1,"x\r\ny"\r\n\r\n\xe9\r\n1,2,3\r\n"q"r,1\r\n4,5\r\n', 'latin1');
    const { values, origins } = await drain(memoryLog('a.csv', text));
    expect(values.slice(1, 4).map(({ reason }) => reason)).toEqual([
      'it has 1 cell, but there are 2 columns',
      expect.stringMatching(/^it has 3 cells/),
      expect.stringMatching(/goes on after its closing quote/),
    ]);
    expect(origins.map((origin) => origin.place().slice(7))).toEqual([
      'line 2',
      'line 5',
      'line 6',
      'line 7',
      'line 8',
    ]);
    expect(origins.slice(0, 2).map((origin) => origin.bytes().toString())).toEqual(['1,"x\r\ny"', '\xe9']);
  });

  test('a quote that never closes stops the run', async () => {
    await expect(csv('a,b\n1,2\n3,"x\n5,6\n')).rejects.toThrow(/a\.csv, line 3: a quote opens/);
    await expect(csv('"a,b\n1,2\n')).rejects.toThrow(/quote that does not close/);
  });

  test('a missing column is named, beside those that are there', async () => {
    await expect(csv('a,b\n1,2\n', { timeField: 'ts' })).rejects.toThrow(
      'a.csv has no column "ts". Its columns are "a", "b".',
    );
  });

  test('too many columns or too large a record is refused', async () => {
    const names = (count: number) => Array.from({ length: count }, (_, index) => `c${index}`).join();
    expect(Object.keys((await csv(`${names(20_000)}\n${'1,'.repeat(19_999)}1\n`))[0])).toHaveLength(20_000);
    await expect(csv(`${names(20_001)}\n`)).rejects.toThrow(/20001 columns, and the limit is 20000/);
    await expect(csv(`a,b\n1,"${`${'x'.repeat(999)}\n`.repeat(17_000)}`)).rejects.toThrow(/line 2: .*limit of 16 MiB/);
  });

  test('a workbook is not taken for text', async () => {
    await expect(csv('PK\x03\x04\x14\0')).rejects.toThrow(/Excel workbook[\s\S]*Save the sheet as CSV/);
  });
});

describe('writing', () => {
  const written = async (values: unknown[], format?: any, batch?: number) =>
    readFileSync(await writePath(join(scratch(), 'a.csv'), values, format, batch), 'utf8');

  test('no text becomes a formula, and it reads back as it was', async () => {
    const texts = ['=1+1', '+x', '-x', '@x', '\tx', ' =x', "'=x", "it's"];
    const rows = texts.map((text) => ({ '=h': text, n: -5 }));
    const text = await written(rows);
    expect(text).toBe(`'=h,n\n'=1+1,-5\n'+x,-5\n'-x,-5\n'@x,-5\n"'\tx",-5\n' =x,-5\n''=x,-5\nit's,-5\n`);
    expect(await csv(text)).toEqual(rows);
  });

  test('every kind of value has a spelling', async () => {
    const row = {
      big: 2n ** 64n,
      at: new Date(0),
      none: Number.NaN,
      inf: -1 / 0,
      set: new Set([1]),
      map: new Map([['a', 1n]]),
    };
    expect(await written([row])).toBe(
      'big,at,none,inf,set,map\n18446744073709551616,1970-01-01T00:00:00.000Z,,-Infinity,[1],"{""a"":1}"\n',
    );
    expect(await written([1.5, 'x', null], { kind: 'csv', delimiter: ';', decimal: ',' })).toBe('value\n1,5\nx\n""\n');
  });

  test('a field that appears late becomes a column, whatever the batches', async () => {
    const rows = [{ a: 'é\n"' }, { a: null }, { b: 2 }, { a: 3, c: 4 }];
    for (const batch of [1, 2, 9])
      expect(await written(rows, undefined, batch)).toBe('a,b,c\n"é\n""",,\n"",,\n,2,\n3,,4\n');
    expect(await readPath(await writePath(join(scratch(), 'a.csv.gz'), rows, undefined, 1))).toHaveLength(4);
  });
});

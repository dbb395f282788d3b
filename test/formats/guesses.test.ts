// Each guess is made from the right place, holds for the whole input, or gives way to a refusal that names its flag.
import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { sourceLog } from '../../src/connectors/files/index.ts';
import { cli } from '../support/cli.ts';
import { decode, drain, readOptions } from '../support/files.ts';

const column = async (text: string | Buffer, how = {}) =>
  (await decode('a.csv', text, how)).map((row) => row.reason ?? row.v);
const amounts = { schema: z.object({ v: z.number() }) };
const names = { schema: z.object({ v: z.union([z.string(), z.number()]) }) };
/** More rows than a sample holds. */
const many = (row: string) => row.repeat(70_000 / row.length);

function folder(files: Record<string, string>, how = {}, description = 'in') {
  const sources = Object.entries(files).map(([name, text]) => ({
    name: `in/${name}`,
    size: text.length,
    async *open() {
      yield Buffer.from(text);
    },
  }));
  return sourceLog(
    description,
    sources.sort((a, b) => (a.name < b.name ? -1 : 1)),
    readOptions(how),
  );
}
const across = async (files: Record<string, string>, how = {}) =>
  (await drain(folder(files, how))).values.map((row) => row.reason ?? row.v);

describe('numbers and dates', () => {
  test("another column never decides a column's decimal mark", async () => {
    const text = 'v,aisles\n1.250,"1,5"\n3.125,"2,7"\n';
    expect(await column(text, amounts)).toEqual([1.25, 3.125]);
    expect((await column(text))[0]).toMatch(/ambiguous: pass --decimal/);
    expect((await column('v;w\n1.250;0,5\n'))[0]).toMatch(/ambiguous: pass --decimal/);
  });

  test('a cell that contradicts the mark names --decimal, and stops the run if the mark was only assumed', async () => {
    expect((await column(`v,w\n${many('1.5,a\n')}"2,5",b\n`, amounts)).at(-1)).toMatch(/"2,5".*--decimal/);
    await expect(column(`v,w\n${many('"1,250",a\n')}"2,5",b\n`, amounts)).rejects.toThrow(/line 7002.*--decimal/);
  });

  test('what one file shows holds for the next', async () => {
    expect(await across({ 'a.csv': 'v;w\n0,5;a\n', 'b.csv': 'v;w\n1,250;a\n' })).toEqual([0.5, 1.25]);
    expect(await across({ 'a.csv': 'v;w\n0,5;a\n', 'b.csv': 'v,w\n1.250,a\n' })).toEqual([0.5, 1.25]);
    await expect(across({ 'a.csv': 'v\tw\n1.250\ta\n', 'b.csv': 'v\tw\n0,5\ta\n' })).rejects.toThrow(/--decimal/);
    const dates = (second: string) =>
      across({ 'a.csv': 'v\n25/03/2024\n', 'b.csv': `v\n${second}\n` }, { timeField: 'v' });
    expect(await dates('03/04/2024 10:00')).toEqual(['2024-03-25', '2024-04-03 10:00']);
    await expect(dates('04/25/2024')).rejects.toThrow(/b\.csv.*--date-order/s);
  });
});

describe('keys', () => {
  test('different cells are different keys', async () => {
    expect(await column('v\n1.1\n1.10\n', names)).toEqual(['1.1', '1.10']);
    const late = await column(`v\n${many('1000\n')}1E3\n1e3\n1000.0\n+1000\n`, names);
    expect(late.slice(-5)).toEqual([1000, '1E3', '1e3', '1000.0', '+1000']);
    expect((await column(`v\n${many('1000\n')}1E3\n`)).at(-1)).toBe('1E3');
  });

  test.each(['metric-anomalies', 'half-space-trees', 'random-cut-forest'])('%s keeps its keys apart', async (name) => {
    const input = 'host,v\n1.250,1\n1.25,2\n7.0,3\n7,4\n';
    const { rows } = await cli(['run', name, '--in', '-', '--format', 'csv', '--set', 'key=host'], { input });
    expect(
      rows()
        .map(({ host }) => host)
        .sort(),
    ).toEqual(['1.25', '1.250', '7', '7.0']);
  });

  test('an integer that a number would round is no number', async () => {
    const text = 'v\n9007199254740993\n9007199254740992\n100000000000000000000000\n';
    expect(await column(text, amounts)).toEqual(['9007199254740993', 2 ** 53, 1e23]);
    const schema = z.object({ v: z.union([z.number(), z.bigint()]) });
    expect(await column(text, { schema })).toEqual([2n ** 53n + 1n, 2 ** 53, 1e23]);
  });

  test('without a schema, two spellings of one number are refused', async () => {
    await expect(column('v\n1.1\n1.10\n')).rejects.toThrow(/both 1\.1 and 1\.10.*z\.string\(\)/s);
    expect(await column('v\n1.1\n1.10\n', { decimal: '.' })).toEqual([1.1, 1.1]);
    expect(await column('v\n2.5\n2.50\n3.05\n')).toEqual([2.5, 2.5, 3.05]);
  });

  test.each([{}, names])('equal cells are one key in every file, after a restart too', async (how) => {
    const [numbers, words] = ['v\n7\n8\n', 'v\n7\nkiosk\nweb\n'];
    expect(await across({ 'a.csv': numbers, 'b.csv': words }, how)).toEqual([7, 8, 7, 'kiosk', 'web']);
    const log = folder({ 'a.csv': words, 'b.csv': numbers }, how);
    const { values, marks } = await drain(log, 1);
    expect(values.map((row) => row.v)).toEqual(['7', 'kiosk', 'web', '7', '8']);
    for (const { mark, after } of marks)
      expect((await drain(log, 9, { mark, ended: false })).values).toEqual(values.slice(after));
  });

  test('a slow pipe whose first rows misled is refused', async () => {
    const pipe = new PassThrough();
    const reader = sourceLog(
      'pipe',
      [{ name: 'pipe', live: true, open: () => pipe }],
      readOptions({ format: 'csv' }),
    ).open(0);
    pipe.write('v,w\n7,a\n');
    expect((await reader.read(9))?.values).toEqual([{ v: 7, w: 'a' }]);
    pipe.end('007,b\n');
    await reader.read(9);
    await expect(reader.read(9)).rejects.toThrow(/record 1 was misread.*schema/s);
  });
});

describe('titles', () => {
  test('a row that fits the table is never skipped', async () => {
    const late = '1,a\n2,b\nv,w\n3,c\n';
    await expect(column(late, amounts)).rejects.toThrow(/row 3 looks like the header.*--skip-rows 2/s);
    expect(await column(late, { columns: ['v', 'w'] })).toEqual([1, 2, 3]);
    expect(await column(late, { skipRows: 2 })).toEqual([3]);
  });

  test('a header that comes again in another order is refused', async () => {
    await expect(column('v,w\n1,2\nw,v\n3,4\n')).rejects.toThrow(/another order/);
    await expect(column(`v,w\n${many('1,2\n')}"w","v"\n3,4\n`)).rejects.toThrow(/another order/);
  });

  test('nor is a header taken for a title', async () => {
    const years = 'v,2023,2024\nquarry,closed,closed\nmill,12,18\n';
    await expect(column(years)).rejects.toThrow(/--skip-rows 0/);
    expect(await column(years, { skipRows: 0 })).toEqual(['quarry', 'mill']);
  });
});

describe('encodings', () => {
  const table = (hex: string) => Buffer.concat([Buffer.from('v,n\n'), Buffer.from(hex, 'hex'), Buffer.from(',1\n')]);

  test.each([
    ['windows-1251', 'eceeebeeeaee', 'молоко'],
    ['windows-1251', 'f7e0e9', 'чай'],
    ['shift_jis', '82e882f182b2', 'りんご'],
    ['shift_jis', '834a83818389', 'カメラ'],
    ['shift_jis', '834183438358', 'アイス'],
    ['shift_jis', '8e52936391be9859', '山田太郎'],
    ['gbk', 'c6bbb9fb', '苹果'],
    ['big5', 'a578a55fa5ab', '台北市'],
    ['euc-kr', 'bcadbfef', '서울'],
  ])('%s is refused, and read once it is declared', async (encoding, hex, text) => {
    await expect(column(table(hex))).rejects.toThrow(/--encoding/);
    expect(await column(table(hex), { encoding })).toEqual([text]);
  });

  test.each([
    'café',
    'José',
    'Müller',
    'São Paulo',
    '25°C',
    'É',
    'Ærø',
    'MZürich',
    'déjà vu',
    'caffè',
    'Größe',
    'Países',
    'ação',
    'Suíça',
    'Núñez',
    'd\x92école',
    'Nestlé®',
    'café\x92s',
    'été\x92s',
    'l\x92été',
    'généré',
  ])('%s is read from Windows-1252, however late', async (text) => {
    expect((await column(Buffer.from(`v\n${many('plain\n')}${text}\n`, 'latin1'))).at(-1)).toBe(
      text.replace('\x92', '’'),
    );
  });

  test.each([
    ['b931', 'eceeebeeeaee'],
    ['897e', '82e882f182b2'],
    ['897e', '834183438358'],
  ])('a first sign %s that passes for Windows-1252 does not settle it for a later word', async (sign, word) => {
    const later = Buffer.concat([Buffer.from(many('plain,1\n')), table(word)]);
    await expect(column(Buffer.concat([table(sign), later]))).rejects.toThrow(/--encoding/);
  });

  test('later Western text casts no doubt', async () => {
    const text = 'v\ncaf\xe9\nE\xfe\xed\xf3p\xeda\n\xab\xa0cr\xe9\xe9\x85\xa0\xbb\n\x97\x97\x97\x97\x97\n';
    expect(await column(Buffer.from(text, 'latin1'))).toEqual(['café', 'Eþíópía', '«\xa0créé…\xa0»', '—————']);
  });

  test('one bad byte in UTF-8 is one bad record, or stops the run if it comes first', async () => {
    const [good, bad] = [Buffer.from('José,a\n'), Buffer.from('Jos\xc3,b\n', 'latin1')];
    const read = (...rows: Buffer[]) => column(Buffer.concat([Buffer.from('v,w\n'), ...rows]));
    expect(await read(good, bad, good)).toEqual(['José', expect.stringMatching(/not text in UTF-8/), 'José']);
    await expect(read(Buffer.from('caf\xe9,c\n', 'latin1'), good)).rejects.toThrow(/--encoding/);
    await expect(column('v\n1\n', { encoding: 'klingon' })).rejects.toThrow(/no encoding "klingon"/);
  });
});

describe('quoting', () => {
  test('backslash escapes are refused by name, and read once they are declared', async () => {
    const text = 'v,w\n"3\\" wide, C:\\\\",a\\\\b\n';
    expect((await column(text))[0]).toMatch(/--escape backslash/);
    expect(await decode('a.csv', text, { escape: 'backslash' })).toEqual([{ v: '3" wide, C:\\', w: 'a\\\\b' }]);
  });

  test('a quote within a cell does not put backslash escapes out of step', async () => {
    const text = 'w,v\n5" nail,"C:\\\\x"\nb,"a \\"b\\""\n';
    expect(await column(text, { escape: 'backslash' })).toEqual(['C:\\x', 'a "b"']);
  });

  test('a byte-order mark between joined files is passed over', async () => {
    expect(await column('\ufeff"a",1\n\ufeff"a",2\n', { columns: ['v', 'n'] })).toEqual(['a', 'a']);
    expect(await decode('a.txt', '\ufeffa\n\ufeffb\n', { format: 'text' })).toEqual(['a', 'b']);
    expect(await decode('a.json', '\ufeff[\n1]\n\ufeff[\n2]\n')).toEqual([1, 2]);
  });
});

describe('folders', () => {
  const days = { 'day10.csv': 'v\n10\n11\n', 'day2.csv': 'v\n2\n' };

  test('numbers in names are in order, but a position of version 1 keeps the order of text', async () => {
    expect(await across(days)).toEqual([2, 10, 11]);
    const mark = { version: 1, offset: 0, files: 0, stamp: 0, content: 0, records: 0, bytes: 0, checksum: 0 };
    const { values, marks } = await drain(folder(days), 1, { mark, ended: false });
    expect(values).toEqual([{ v: 10 }, { v: 11 }, { v: 2 }]);
    expect((await drain(folder(days), 9, { mark: marks[1].mark, ended: false })).values).toEqual([{ v: 2 }]);
  });

  test('a folder’s column reaches the value of a keyed row, and a field that is spelled otherwise', async () => {
    expect(await across({ 'v=1/a.ndjson': '{"key":"a","value":{}}\n' }, { key: z.string() })).toEqual([1]);
    expect(await across({ 'V=1/a.csv': 'n\n1\n' }, { schema: z.object({ v: z.number().optional() }) })).toEqual([1]);
  });

  test('the names of folders below the input are columns', async () => {
    const files = { 'v=007/hour=1/a.csv': 'n\n1\n', 'v=a%2Fb/hour=__HIVE_DEFAULT_PARTITION__/a.ndjson': '{"n":2}\n' };
    expect((await drain(folder(files))).values).toEqual([
      { n: 1, v: '007', hour: 1 },
      { n: 2, v: 'a/b', hour: null },
    ]);
    expect(await across({ 'v=007/a.csv': 'n\n1\n' }, amounts)).toEqual([7]);
    expect((await drain(folder({ 'v=1/a.csv': 'n\n1\n' }, {}, 'in/v=1/a.csv'))).values).toEqual([{ n: 1 }]);
  });
});

describe('baskets', () => {
  const baskets = (text: string, how = {}) => decode('a.csv', text, { format: { kind: 'baskets' }, ...how });

  test('the only list of an object is its basket, and padding is no item', async () => {
    expect(await baskets('{"order":1,"items":["tea","jam"]}\n')).toEqual([['tea', 'jam']]);
    expect(await baskets('tea,jam,nan\ntea,NaN,None\n')).toEqual([['tea', 'jam'], ['tea']]);
    expect((await baskets('{"order":1,"item":"tea"}\n'))[0].reason).toMatch(/--set layout=/);
  });

  test('nan is padding between spaces and in JSON too', async () => {
    for (const text of ['tea jam\ntea nan\n', '["tea","jam"]\n["tea","nan"]\n']) {
      expect(await baskets(text)).toEqual([['tea', 'jam'], ['tea']]);
    }
  });

  test('a long table of numbers is refused, but baskets of two are not', async () => {
    await expect(baskets('1001,5\n1001,7\n1002,5\n1003,9\n')).rejects.toThrow(/long table/);
    expect(await baskets('1 2\n1 3\n2 3\n4 5\n')).toHaveLength(4);
    expect(await baskets('1 4 7\n1 5 7\n2 4 8\n3 5 9\n')).toHaveLength(4);
    expect(await baskets('a,x,y\nb,x,y\na,y,x\n')).toHaveLength(3);
  });

  test('a whole line does not pass for one item', async () => {
    await expect(baskets('"tea,jam"\n"tea,milk"\n')).rejects.toThrow(/quotes around a whole basket/);
    await expect(baskets('tea|jam\ntea|milk\n')).rejects.toThrow(/--delimiter/);
    expect((await baskets('tea|jam\ntea|milk\n', { delimiter: '|' }))[0]).toEqual(['tea', 'jam']);
  });

  test.each(['Sales report\n\n', '# made by hand\n\n', '@CONVERTED_FROM_TEXT\n'])(
    'the title %j is refused',
    async (title) => {
      await expect(baskets(`${title}tea,jam\ntea\n`)).rejects.toThrow(/title or a comment.*--skip-rows/s);
      expect(await baskets(`${title}tea,jam\ntea\n`, { skipRows: 1 })).toHaveLength(2);
    },
  );

  test.each([
    'order_id,item\n1,tea\n1,jam\n',
    'bon;ware\nA1;tea\nA1;jam\n',
    '1,tea\n1,jam\n2,tea\n',
    'A1,tea\nA1,jam\nA2,tea\n',
    '1,tea\n2,jam\n1,jam\n',
    '1,tea,2\n1,jam,1\n2,tea,1\n',
    '1,SKU5\n1,SKU7\n2,SKU5\n',
    ',0,1\n0,tea,jam\n1,tea,\n',
    'tea,jam,milk\nx,,x\n,x,x\n',
    'tea,jam\n1,0\n1,1\n',
    'who,tea,jam\nann,True,False\nbob,True,True\n',
    'Item 1,Item 2\ntea\ntea,jam\n',
  ])('the table %j is refused', async (text) => {
    await expect(baskets(text)).rejects.toThrow(/looks like a .*table.*--set layout=/s);
    expect(await baskets(text, { skipRows: 1 })).toHaveLength(2);
  });
});

describe('years of two digits', () => {
  const dates = { schema: z.object({ v: z.date() }) };
  const days = async (text: string, how = {}) =>
    (await column(text, { ...dates, ...how })).map((v) => (v instanceof Date ? v.toISOString().slice(0, 10) : v));

  test.each([...'/.-'])('a column whose year may come first is refused, with %s', async (mark) => {
    const text = 'v\n24_03_01\n24_03_02\n'.replaceAll('_', mark);
    await expect(days(text)).rejects.toThrow(/may have the year first.*--time-format/s);
    expect(await days(text, { dateOrder: 'dmy' })).toEqual(['2001-03-24', '2002-03-24']);
    expect(await column(text, { timeField: 'v', timeFormat: 'yy_MM_dd'.replaceAll('_', mark) })).toHaveLength(2);
  });

  test('otherwise the year is last, but dashes leave both readings', async () => {
    expect(await days('v\n24/03/24\n25/03/24\n')).toEqual(['2024-03-24', '2024-03-25']);
    expect(await days('v\n24.03.24\n')).toEqual(['2024-03-24']);
    expect(await days('v\n24-03-01\n25-03-98\n')).toEqual([expect.stringMatching(/year may come first/), '1998-03-25']);
  });

  test('a late date with dots and the month first names its flag', async () => {
    expect((await days(`v\n${many('03.04.2024\n')}03.25.2024\n`)).at(-1)).toMatch(/--date-order mdy/);
  });
});

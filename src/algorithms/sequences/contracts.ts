// Contract actions under USAspending's column names. Its extracts differ in their columns and in how they spell codes.
import { z } from 'zod';
import { duration } from '../../base/duration.ts';
import { ThalwegError } from '../../base/errors.ts';
import type { RunVerdict } from './markov-chain.ts';
import { Name, scoredRun, sequenceParams } from './runs.ts';

export const contractParams = {
  ...sequenceParams,
  by: z.enum(['vendor', 'office']).default('vendor').describe('Follow vendors, or offices by action and product'),
  key: z.string().optional().describe('A column to follow instead'),
  time: z.string().default('signeddate').describe('The column of event time'),
  grace: duration('366d').describe("How far out of order a row may be; a year's extract is in no order"),
  period: duration('366d').describe('How long a stretch of contracts is mined for rules'),
};

export interface Contract {
  /** Whose sequence it belongs to: a vendor, or an office, action and product. */
  party: string;
  type: string;
  procedure: string;
  /** From 1 to 5, where 5 stands for more too. It is 0 where none is reported. */
  offers: number;
  dollars: number | null;
  /** The contract's id and the number of the modification, where the extract has them. */
  id: string | null;
  /** Other facts that may go with anomalies, as `name=value`. */
  traits: string[];
}

interface Columns {
  by: 'vendor' | 'office';
  key?: string;
}

const Text = Name.nullish();
const Dollars = z.number().nullish();

const Row = z.looseObject({
  contractactiontype: Name.nullable(),
  solicitationprocedures: Name.nullable(),
  numberofoffersreceived: z.number().min(0).nullable(),
  dollarsobligated: Dollars,
  obligatedamount: Dollars,
  dunsnumber: Text,
  contractingofficeid: Text,
  mod_agency: Text,
  maj_agency_cat: Text,
  productorservicecode: Text,
  principalnaicscode: Text,
  extentcompeted: Text,
  typeofcontractpricing: Text,
  piid: Text,
  modnumber: Text,
});

type Row = z.infer<typeof Row>;

/** The schema of a row. It needs the amount under one of its two names, and the column that names the party. */
export function contractRow({ by, key }: Columns): z.ZodType<Row> {
  const party = key ?? (by === 'vendor' ? 'dunsnumber' : undefined);
  const row = (party === undefined ? Row : Row.extend({ [party]: Name.nullable() })) as z.ZodType<Row>;
  return row.superRefine(({ dollarsobligated, obligatedamount }, context) => {
    if (dollarsobligated !== undefined || obligatedamount !== undefined) return;
    context.addIssue({ code: 'invalid_type', expected: 'number', path: ['dollarsobligated'], input: undefined });
  });
}

const textOf = (cell: unknown): string => String(cell ?? '').trim();

/** 'NP: NEGOTIATED PROPOSAL/QUOTE' is a code and a label. */
const codeOf = (cell: unknown): string => textOf(cell).split(':', 1)[0].trim().toUpperCase();
const labelOf = (cell: unknown): string =>
  textOf(cell)
    .replace(/^\w*:\s*/, '')
    .toUpperCase();

const TYPES: [name: string, spellings: RegExp][] = [
  ['BPA CALL', /^(A$|BPA CALL)/],
  ['PURCHASE ORDER', /^(B$|PO\b)/],
  ['DELIVERY ORDER', /^(C$|DO\b)/],
  ['DEFINITIVE CONTRACT', /^(D$|DCA\b)/],
];

/** One name for 'DO Delivery Order', 'C: DELIVERY ORDER' and 'C', so that a model carries over between extracts. */
function typeOf(cell: unknown): string {
  const label = labelOf(cell).replaceAll('_', ' ');
  const award = TYPES.find(([, spellings]) => spellings.test(label));
  return award?.[0] ?? /^(BPA|BOA|FSS|GWAC|IDC)\b/.exec(label)?.[0] ?? (label || 'NONE');
}

function partyOf(row: Row, type: string, { by, key }: Columns): string {
  if (key !== undefined) return textOf(row[key]);
  // A number has lost the leading zeros of its nine digits.
  if (by === 'vendor') return textOf(row.dunsnumber).replace(/^\d+$/, (digits) => digits.padStart(9, '0'));
  const offices = [row.contractingofficeid, row.mod_agency, row.maj_agency_cat];
  if (offices.every((cell) => cell === undefined)) {
    const problem = 'by=office needs one of the columns contractingofficeid, mod_agency and maj_agency_cat.';
    throw new ThalwegError('input', problem, 'Name another column with --set key=COLUMN.');
  }
  const product = codeOf(row.productorservicecode) || codeOf(row.principalnaicscode);
  return [offices.map(codeOf).find(Boolean), type, product].join('/');
}

/** Reads a row of `contractRow`. */
export function contractOf(columns: Columns): (row: Row) => Contract {
  return (row) => {
    const type = typeOf(row.contractactiontype);
    const traits = {
      agency: labelOf(row.maj_agency_cat),
      competition: labelOf(row.extentcompeted),
      pricing: labelOf(row.typeofcontractpricing),
    };
    return {
      party: partyOf(row, type, columns),
      type,
      procedure: codeOf(row.solicitationprocedures) || 'NONE',
      offers: Math.min(Math.floor(row.numberofoffersreceived ?? 0), 5),
      dollars: row.dollarsobligated ?? row.obligatedamount ?? null,
      id: [textOf(row.piid), textOf(row.modnumber)].filter(Boolean).join('/') || null,
      traits: Object.entries(traits).flatMap(([name, value]) => (value ? `${name}=${value}` : [])),
    };
  };
}

/** What SAX sees of an amount: its logarithm, where money that was taken back counts as none. */
export const logDollars = ({ dollars }: Contract): number | null =>
  dollars === null ? null : Math.log1p(Math.max(dollars, 0));

/** For `map`, after `apply`: the contract with its state, such as NP-3-3, and the items that rules are made of. */
export function withContractState({ value, level }: { value: Contract; level: number | null }) {
  const { party, type, id, procedure, offers, traits } = value;
  const items = [`type=${type}`, `procedure=${procedure}`, `offers=${offers}`, `dollars=${level}`, ...traits];
  return { party, type, id, items, state: level === null ? null : `${procedure}-${offers}-${level}` };
}

interface ContractRun {
  last: { type: string; id: string | null };
  states: (string | null)[];
}

/** Like `scoredRun`, plus the type and the id of the run's last contract. */
export function scoredContracts(
  judged: RunVerdict & { value: ContractRun; version: string | null },
  context: { key: string; time: number },
) {
  const { last, states } = judged.value;
  return { ...scoredRun({ ...judged, value: states }, context), type: last.type, contract: last.id };
}

// Numbers as spreadsheets print them.
export type DecimalMark = '.' | ',';

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const PLAIN_WITH_COMMA = /^[+-]?(?:\d+(?:,\d+)?|,\d+)(?:e[+-]?\d+)?$/i;
/** Groups of three, or India's groups of two before the last three. */
const GROUPED = {
  '.': /^[+-]?[1-9]\d{0,2}(?:([,'’_\s])\d{3}(?:\1\d{3}){0,9}|(?:,\d\d){1,9},\d{3})(?:\.\d+)?$/,
  ',': /^[+-]?[1-9]\d{0,2}([.'’_\s])\d{3}(?:\1\d{3}){0,9}(?:,\d+)?$/,
};
const INFINITE = /^[+-]?inf(?:inity)?$/i;

function read(text: string, mark: DecimalMark): number | undefined {
  if (mark === '.' ? PLAIN.test(text) : PLAIN_WITH_COMMA.test(text)) return Number(text.replace(',', '.'));
  if (!GROUPED[mark].test(text)) return undefined;
  return Number(text.replace(mark === '.' ? /[^\d.-]/g : /[^\d,-]/g, '').replace(',', '.'));
}

export function parseNumber(text: string, mark: DecimalMark): number | undefined {
  const value = read(text[0] === '−' ? `-${text.slice(1)}` : text, mark);
  if (value !== undefined || !INFINITE.test(text)) return value;
  return text[0] === '-' ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
}

const FULL_WIDTH = /[\uff01-\uff5e\uffe5]/g;

/** Where text would do as well, only decimals or a currency show that `(0.25)` is an amount, and not a label as `(1)` is. */
export const looksLikeAmount = (text: string): boolean => /\d[.,]\d|[$€£¥₹０-９]/.test(text);

/** In ASCII digits, without a currency sign, and with a minus for the brackets or the trailing minus of accountants. */
export function bareAmount(text: string): string {
  if (text.length > 60 || /^[\d.,]*$/.test(text)) return text;
  const narrow = text.replace(FULL_WIDTH, (wide) => wide.normalize('NFKC'));
  const bare = narrow.replace(/^([-+−(]?)[$€£¥₹]\s*|\s*[$€£¥₹](\)?)$/, '$1$2');
  return bare.replace(/^\((.+)\)$|^([^-+].*)-$/, '-$1$2');
}

/** The only decimal mark with which the text is a number. `12` fits both, and so does `1,234`. */
export function markShownBy(text: string): DecimalMark | undefined {
  const [dot, comma] = [parseNumber(text, '.'), parseNumber(text, ',')];
  if ((dot === undefined) === (comma === undefined) || isIdentifier(text)) return undefined;
  return dot === undefined ? ',' : '.';
}

/** Whether it is an integer that a number would change. */
export function losesDigits(text: string): boolean {
  if (text.length < 16 || !/^[+-]?\d{16,300}$/.test(text)) return false;
  const [digits] = Math.abs(Number(text)).toExponential().replace('.', '').split('e');
  return BigInt(Number(text)) !== BigInt(text) && text.replace(/^[+-]?0*|0+$/g, '') !== digits;
}

/** Whether digits are a name, not an amount: a network address, a code such as 1E3, or what would lose leading zeros or its last digits. */
export const isIdentifier = (text: string): boolean =>
  /^0\d+$|^\d+E\d+$|^\d+(?:\.\d+){3}$/.test(text) ||
  (text.length > 15 && /^-?\d+$/.test(text) && String(Number(text)) !== text);

// Spreadsheets save "CSV" with commas, semicolons or tabs, by the country that they are set to.

import { Unreadable } from '../unreadable.ts';
import { CsvParser, type CsvRecord } from './parser.ts';

const CANDIDATES = [',', ';', '\t', '|'];
const SAMPLE_RECORDS = 100;

/** The delimiter that Excel's `sep=;` line names. Such a line is no row. */
export function declaredDelimiter(sample: string): string | undefined {
  return /^"?sep=([^\r\n])"?[,;\t]*[\r\n]/i.exec(sample)?.[1];
}

/** The delimiter that cuts the first rows most evenly. When none cuts them, the file has one column. */
export function detectDelimiter(sample: string, usual: string, quotes: boolean): string {
  const scored = [...new Set([usual, ...CANDIDATES])].map((delimiter) => ({
    delimiter,
    score: evenness(readSample(sample, delimiter, quotes)),
  }));
  const best = Math.max(...scored.map(({ score }) => score));
  if (best <= 0.5) return usual;

  const [first = usual, second] = scored
    .filter(({ score }) => score === best)
    .map(({ delimiter }) => delimiter)
    // Beside another delimiter, a comma that only ever stands between digits is a decimal comma.
    .filter((delimiter, _, tied) => delimiter !== ',' || tied.length === 1 || /\D,|,\D/.test(sample));
  if (second === undefined || second === '|') return first;

  const both = `${JSON.stringify(first)} and ${JSON.stringify(second)}`;
  throw new Unreadable(
    `Both ${both} could be the delimiter. Add a header row, or a first line such as sep=;`,
  );
}

function readSample(sample: string, delimiters: string, quotes: boolean): CsvRecord[] {
  const parser = new CsvParser({ delimiters, quotes }, Number.POSITIVE_INFINITY);
  const records: CsvRecord[] = [];
  try {
    for (const record of parser.write(`${sample}\n`)) {
      if (records.push(record) === SAMPLE_RECORDS) break;
    }
  } catch (error) {
    // The rows before a fault still count: the right delimiter leads to the right message.
    if (!(error instanceof Unreadable)) throw error;
  }
  return records;
}

/** Mostly the share of the records that are cut at all, and then the share that have the commonest width. */
function evenness(records: CsvRecord[]): number {
  const widths = records.map(({ fields }) => fields.length).filter((width) => width > 1);
  if (widths.length === 0) return 0;

  const commonest = Math.max(...widths.map((width) => widths.filter((other) => other === width).length));
  return (0.9 * widths.length + 0.1 * commonest) / records.length;
}

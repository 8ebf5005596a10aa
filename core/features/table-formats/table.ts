import type { Row } from '../../database.ts';
import type { Column, RowsResult } from '../../manifest.ts';
import type { Writer } from '../../rendering/format.ts';
import { parseRecord } from '../../values/postgres-text.ts';

/** The one result of an endpoint that is written as a table. */
export interface Table {
  columns: Column[];
  /** Makes a writer that passes on each row of that result, with one value for each of `columns`. */
  writer(onRow: (row: Row) => void, onEnd: () => void): Writer;
}

const NUMBER_KINDS = new Set(['int2', 'int4', 'int8', 'float', 'numeric', 'money']);

export function tableOf(result: RowsResult, statement: number): Table {
  const fields = result.columns.map(({ spread, type }) =>
    spread && type.kind === 'composite' ? type.fields : undefined,
  );

  function spreadRow(row: Row): Row {
    return fields.flatMap((inner, index) => {
      const text = row[index] ?? null;
      if (!inner) return [text];
      return text === null ? inner.map(() => null) : parseRecord(text);
    });
  }
  const spreads = fields.some(Boolean);

  return {
    columns: result.columns.flatMap((column, index) => fields[index] ?? [column]),
    writer(onRow, onEnd) {
      let rows = 0;
      return {
        row(row, index) {
          if (index !== statement || (result.single && rows++ > 0)) return;
          onRow(spreads ? spreadRow(row) : row);
        },
        end: () => void onEnd(),
      };
    },
  };
}

export function isNumber({ type }: Column): boolean {
  return NUMBER_KINDS.has(type.kind);
}

/** Whether a spreadsheet would run this text, were it typed into a cell. */
export function looksLikeFormula(text: string): boolean {
  return /^(\s*[=+\-@＝＋－＠]|[\t\r])/.test(text);
}

/** For the formats that have only text: numbers are safe as they are, and booleans are spelt as spreadsheets do. */
export function cellWriter(
  column: Column,
  writeText: (text: string) => string,
  writeNumber: (text: string) => string,
) {
  if (column.type.kind === 'boolean') return (text: string) => writeText(text === 't' ? 'TRUE' : 'FALSE');
  return isNumber(column) ? writeNumber : writeText;
}

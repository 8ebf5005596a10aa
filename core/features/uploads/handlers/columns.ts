// People put titles above a table, and move its columns about. With `columns`, values are found by their headings.

import { Unreadable } from '../unreadable.ts';

type Values = (string | null)[];

const MAX_ROWS_ABOVE = 100;

export class ColumnPicker {
  readonly names: string[];
  /** Of the header, once it is found. */
  width = 0;

  #positions: number[] | undefined;
  #rowsAbove = 0;
  /** From the row that came closest to being the header. */
  #missing: string[];

  /** `list` has commas between the headings. */
  constructor(list: string) {
    this.names = list.split(',').map((name) => name.trim());
    this.#missing = this.names;
  }

  /** The named values in their order. Nothing for the header, the rows above it, and a row that has none of them. */
  pick(row: Values): Values | undefined {
    if (!this.#positions) {
      this.#tryAsHeader(row);
      return undefined;
    }
    const values = this.#positions.map((position) => row[position] ?? null);
    return values.some(Boolean) ? values : undefined;
  }

  /** Fails when there has been no header. */
  end(): void {
    if (this.#positions) return;
    const quoted = (names: string[]) => names.map((name) => `"${name}"`).join(', ');
    throw new Unreadable(
      `No row has the headings ${quoted(this.names)}. The closest lacks ${quoted(this.#missing)}.`,
      'header',
    );
  }

  #tryAsHeader(row: Values): void {
    const headings = row.map((text) => comparable(text ?? ''));
    const missing = this.names.filter((name) => !headings.includes(comparable(name)));

    if (missing.length > 0) {
      if (missing.length < this.#missing.length) this.#missing = missing;
      if (++this.#rowsAbove > MAX_ROWS_ABOVE) this.end();
      return;
    }

    this.width = row.length;
    this.#positions = this.names.map((name) => {
      const position = headings.indexOf(comparable(name));
      if (position !== headings.lastIndexOf(comparable(name)))
        throw new Unreadable(`Two columns have the heading "${name}".`, 'header');
      return position;
    });
  }
}

function comparable(heading: string): string {
  return heading.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase();
}

// RFC 4180, with NpgsqlRest's additions: several delimiters at once, and space around a field is dropped.

import { Unreadable } from '../unreadable.ts';

export interface CsvRecord {
  fields: string[];
  /** Where it begins, counted from 1. */
  line: number;
}

export interface Dialect {
  /** Each character is one. */
  delimiters: string;
  quotes: boolean;
}

export class CsvParser {
  /** The line that is being read. */
  line = 1;

  readonly #dialect: Dialect;
  readonly #maxLength: number;
  #state: 'start' | 'bare' | 'quoted' | 'quote' | 'closed' = 'start';
  #record: CsvRecord = { fields: [], line: 1 };
  #field = '';
  #length = 0;
  #afterReturn = false;

  constructor(dialect: Dialect, maxLength: number) {
    this.#dialect = dialect;
    this.#maxLength = maxLength;
  }

  /** The records that this text completes, but for empty ones. Every kind of line break is read as `\n`. */
  *write(text: string): Generator<CsvRecord> {
    for (const character of text) {
      const secondHalf = this.#afterReturn && character === '\n';
      this.#afterReturn = character === '\r';
      if (secondHalf) continue;

      if (++this.#length > this.#maxLength)
        throw this.#fault(
          `The row is longer than ${this.#maxLength} characters. Is a closing quote missing?`,
        );

      if (character !== '\n' && character !== '\r') {
        this.#take(character);
        continue;
      }

      this.line++;
      if (this.#state === 'quoted') this.#field += '\n';
      else yield* this.#endRecord();
    }
  }

  *end(): Generator<CsvRecord> {
    if (this.#state === 'quoted') throw this.#fault('A quote is opened and never closed.');
    // DOS ended a file with this character.
    if (this.#field.endsWith('\x1a')) this.#field = this.#field.slice(0, -1);
    yield* this.#endRecord();
  }

  #take(character: string): void {
    const state = this.#state;

    if (state === 'quoted') {
      if (character === '"') this.#state = 'quote';
      else this.#field += character;
    } else if (state === 'quote' && character === '"') {
      this.#field += character;
      this.#state = 'quoted';
    } else if (this.#dialect.delimiters.includes(character)) {
      this.#endField();
    } else if (state === 'bare') {
      this.#field += character;
    } else if (!character.trim()) {
      if (state === 'quote') this.#state = 'closed';
    } else if (state !== 'start') {
      throw this.#fault('Text follows a closing quote. A quote inside a quoted field must be doubled.');
    } else if (character === '"' && this.#dialect.quotes) {
      this.#state = 'quoted';
    } else {
      this.#field = character;
      this.#state = 'bare';
    }
  }

  #endField(): void {
    this.#record.fields.push(this.#field.trim());
    this.#field = '';
    this.#state = 'start';
  }

  *#endRecord(): Generator<CsvRecord> {
    this.#endField();
    const record = this.#record;
    this.#record = { fields: [], line: this.line };
    this.#length = 0;
    if (record.fields.some(Boolean)) yield record;
  }

  #fault(message: string): Unreadable {
    return new Unreadable(message, `line ${this.#record.line}`);
  }
}

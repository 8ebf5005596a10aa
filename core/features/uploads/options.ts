import type { Call } from '../../call.ts';
import type { AppContext } from '../../feature.ts';
import { fillPlaceholders } from '../../pipeline/placeholders.ts';
import { Problem } from '../../problem.ts';
import type { OptionValues } from './manifest.ts';

/** One handler's options in one request. The build has checked all but what placeholders bring. */
export class Options {
  readonly #app: AppContext;
  readonly #call: Call;
  readonly #written: OptionValues;
  readonly #defaults: OptionValues;

  constructor(app: AppContext, call: Call, written: OptionValues, defaults: OptionValues) {
    this.#app = app;
    this.#call = call;
    this.#written = written;
    this.#defaults = defaults;
  }

  /** What the comment gives, without the default. */
  own(key: string): string {
    return fillPlaceholders(this.#app, this.#call, this.#written[key] ?? '');
  }

  byDefault(key: string): string {
    return this.#app.resolve(this.#defaults[key] ?? '');
  }

  /** The start of the value that no request can change, when a parameter has a say in the rest. */
  fixedStart(key: string): string | undefined {
    const marked = { ...this.#call, values: this.#call.values.map(() => '\0') };
    const [start, ...rest] = fillPlaceholders(this.#app, marked, this.#written[key] ?? '').split('\0');
    return rest.length > 0 ? start : undefined;
  }

  text(key: string): string {
    return this.own(key) || this.byDefault(key);
  }

  list(key: string): string[] {
    return wordsOf(this.text(key));
  }

  flag(key: string): boolean {
    const flag = readFlag(this.text(key) || 'false');
    if (flag === undefined) throw invalidOption(key, 'true or false');
    return flag;
  }

  count(key: string): number {
    if (!/^\d{1,10}$/.test(this.text(key))) throw invalidOption(key, 'a whole number');
    return Number(this.text(key));
  }
}

export function readFlag(text: string): boolean | undefined {
  if (/^(t|true)$/i.test(text)) return true;
  return /^(f|false)$/i.test(text) ? false : undefined;
}

export function wordsOf(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

export function invalidOption(key: string, expected: string): Problem {
  return new Problem(400, `The upload option "${key}" must be ${expected}.`);
}

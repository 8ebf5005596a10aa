import type { LogFormat, LogLevel } from './manifest.ts';

export type LogFields = Record<string, string | number | boolean | null | undefined>;

export type Log = Record<Exclude<LogLevel, 'off'>, (message: string, fields?: LogFields) => void>;

export interface LogStyle {
  format: LogFormat;
  colors?: boolean;
}

const LEVELS: LogLevel[] = ['debug', 'info', 'warn', 'error', 'off'];
const COLORS: Record<keyof Log, number> = { debug: 90, info: 36, warn: 33, error: 31 };
const DIM = 90;
// Controls could move the cursor or start a line, and the marks of direction could reorder one.
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** No value can forge an entry of its own, in either format. */
export function consoleLog(
  minimum: LogLevel,
  { format, colors = false }: LogStyle = { format: 'json' },
): Log {
  const writer = (level: keyof Log): Log['info'] => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(minimum)) return () => {};

    return (message, fields = {}) =>
      console[level](
        format === 'text'
          ? textEntry(level, message, fields, colors)
          : JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }),
      );
  };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** `12:00:00.000 INFO  message key=value`. A field of several lines, such as a stack, stands indented below. */
function textEntry(level: keyof Log, message: string, fields: LogFields, colors: boolean): string {
  const paint = (color: number, text: string) => (colors ? `\x1b[${color}m${text}\x1b[0m` : text);
  const now = new Date();
  const time = `${now.toTimeString().slice(0, 8)}.${String(now.getMilliseconds()).padStart(3, '0')}`;

  const words = [paint(DIM, time), paint(COLORS[level], level.toUpperCase().padEnd(5)), printable(message)];
  const below: string[] = [];
  for (const [key, value] of Object.entries(fields)) {
    if (value === undefined) continue;

    const text = String(value);
    if (text.includes('\n')) below.push(...text.split(/\r?\n/).map((line) => `    ${printable(line)}`));
    else words.push(paint(DIM, `${key}=`) + printable(/^[^\s"=]+$/.test(text) ? text : JSON.stringify(text)));
  }
  return [words.join(' '), ...below].join('\n');
}

function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    if (character === '\t') return character;
    return character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

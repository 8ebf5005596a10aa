import type { LogLevel } from './manifest.ts';

export type LogFields = Record<string, string | number | boolean | null | undefined>;

export type Log = Record<Exclude<LogLevel, 'off'>, (message: string, fields?: LogFields) => void>;

const LEVELS: LogLevel[] = ['debug', 'info', 'warn', 'error', 'off'];

/** One JSON object a line, so that no value can forge a line of its own. */
export function consoleLog(minimum: LogLevel): Log {
  const writer = (level: keyof Log): Log['info'] => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(minimum)) return () => {};
    return (message, fields) =>
      console[level](JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }));
  };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

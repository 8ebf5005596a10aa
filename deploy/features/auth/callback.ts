import type { Callback } from '../../../core/features/login/port.ts';
import { messageOf } from '../../../core/log.ts';
import { tokenize } from '../../sql/lexer.ts';

/**
 * SQL that may use any of the parameters whose types are given. PostgreSQL cannot infer the type of one that is
 * skipped or only passed on, so those in use are numbered anew and cast.
 */
export function callbackOf(sql: string, types: string[], fail: (message: string) => void): Callback {
  const takes: number[] = [];

  function rewrite(parameter: string): string {
    const offered = Number(parameter.slice(1)) - 1;
    const type = types[offered];
    if (!type) throw new Error(`The command uses ${parameter}, and has only $1 to $${types.length}.`);

    if (!takes.includes(offered)) takes.push(offered);
    return `($${takes.indexOf(offered) + 1}::${type})`;
  }

  try {
    const texts = tokenize(sql).map(({ kind, text }) => (kind === 'parameter' ? rewrite(text) : text));
    return { text: texts.join(''), takes };
  } catch (error) {
    fail(messageOf(error));
    return { text: sql, takes: [] };
  }
}

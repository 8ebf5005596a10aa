import type { Callback } from '../../../core/features/login/port.ts';
import { messageOf } from '../../../core/log.ts';
import { tokenize } from '../../sql/lexer.ts';

/** SQL that may use `$1` up to `$offered`. */
export function callbackOf(text: string, offered: number, fail: (message: string) => void): Callback {
  try {
    const numbers = tokenize(text).map((token) =>
      token.kind === 'parameter' ? Number(token.text.slice(1)) : 0,
    );
    const parameters = Math.max(0, ...numbers);
    if (parameters > offered) fail(`The command uses $${parameters}, and has only $1 to $${offered}.`);
    return { text, parameters };
  } catch (error) {
    fail(messageOf(error));
    return { text, parameters: 0 };
  }
}

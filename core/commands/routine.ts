import type { Value } from '../call.ts';
import type { Statement } from '../database.ts';
import type { Command, RoutineArgument, RoutineCommand } from '../manifest.ts';
import { ParameterMismatch } from '../problem.ts';
import { recordText } from '../values/postgres-text.ts';

export function routineStatement(command: RoutineCommand, values: Value[]): Statement {
  const present = command.arguments.filter((argument) => isPresent(argument, values));
  // Names keep values from slipping to another argument when the routine changes. Unnamed ones must go by position.
  const positional = present.findLastIndex(({ name }) => !name) + 1;
  if (positional > 0 && present[positional - 1] !== command.arguments[positional - 1]) {
    throw new ParameterMismatch('A parameter without a name needs all those before it.');
  }

  const bound: Statement['values'] = [];
  const texts = present.map((argument, index) => {
    const label = index < positional ? '' : `${argument.name} => `;
    const value = argument.parameters.length > 0 ? `$${bound.push(argumentValue(argument, values))}` : 'null';
    return `${argument.variadic ? 'variadic ' : ''}${label}${value}::${argument.type}`;
  });

  return { text: command.head + texts.join(', ') + command.tail, values: bound };
}

/** Whether the routine is strict and one of its arguments is null. */
export function skipsForNull(command: Command, values: Value[]): boolean {
  if (command.kind !== 'routine' || !command.strict) return false;
  return command.arguments.some(
    ({ composite, parameters: [index = -1] }) => !composite && values[index] === null,
  );
}

function isPresent({ optional, parameters }: RoutineArgument, values: Value[]): boolean {
  return !optional || parameters.some((index) => values[index] !== undefined);
}

function argumentValue({ composite, parameters }: RoutineArgument, values: Value[]): string | null {
  const fields = parameters.map((index) => values[index] ?? null);
  return composite ? recordText(fields) : (fields[0] ?? null);
}

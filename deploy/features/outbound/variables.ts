import type { Build } from '../../build/context.ts';

/** The allowed environment variable that a placeholder names, as the settings spell it. */
export function findVariable({ settings }: Build, name: string): string | undefined {
  return Object.keys(settings.placeholderVariables).find(
    (allowed) => allowed.toLowerCase() === name.toLowerCase(),
  );
}

export function unknownPlaceholder(name: string): string {
  return `{${name}} is neither a parameter nor one of the AvailableEnvVars`;
}

/** NpgsqlRest has flags where pgfront has commands. */
const COMMANDS: Record<string, string[]> = {
  '--config': ['config'],
  '--config-schema': ['config', '--schema'],
  '--validate': ['validate'],
  '--endpoints': ['endpoints', '--json'],
  '--annotations': ['annotations', '--json'],
  '--hash': ['hash'],
  '--basic_auth': ['hash', '--basic-auth'],
  '--test': ['test'],
  '--watch': ['dev'],
};

/** Rewrites `appsettings.json --validate --json` as `validate appsettings.json --json`. */
export function translateFlags(args: string[], commands: string[]): string[] {
  const own = args[0] === 'serve' ? args.slice(1) : args;
  if (commands.includes(own[0] ?? '')) return args;

  const flagOf = (argument: string) => argument.toLowerCase().replace(/^--config=.*/s, '--config');
  const flag = Object.keys(COMMANDS).find((known) => own.some((argument) => flagOf(argument) === known));
  if (!flag) return args;

  const index = own.findIndex((argument) => flagOf(argument) === flag);
  const [before, after] = [own.slice(0, index), own.slice(index + 1)];
  if (flag !== '--config') return [...(COMMANDS[flag] ?? []), ...before, ...after];

  // What follows `--config` is a filter, unless it is another flag or a settings file.
  const [, attached] = /=(.*)/s.exec(own[index] ?? '') ?? [];
  const filter = attached ?? (/^-|\.jsonc?$/i.test(after[0] ?? '-') ? undefined : after.shift());
  return ['config', ...before, ...after, ...(filter ? ['--filter', filter] : [])];
}

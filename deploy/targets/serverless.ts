// What the Serverless CLI must be told about a Lambda's bundle: the keys of its one function.

import type { FileFormat } from './marked-file.ts';
import type { Plan } from './plan.ts';
import { variablesOf } from './variables.ts';

/** `archive` is the bundle's zip file, as seen from the configuration file. */
export function serverlessEntries(plan: Plan, archive: string): Record<string, unknown> {
  // Lambda sets the `AWS_*` variables itself, and refuses a function that does.
  const environment = variablesOf(plan)
    .filter(({ name }) => !name.startsWith('AWS_'))
    .map(({ name, required }) => [name, required ? `\${env:${name}}` : `\${env:${name}, null}`]);

  const events = plan.lambdaSchedules.map(({ expression, trigger }) => ({
    schedule: { rate: expression, input: { pgfrontTrigger: trigger } },
  }));

  return {
    handler: 'index.handler',
    package: { artifact: archive },
    url: { invokeMode: plan.manifest.settings.lambdaStreams ? 'RESPONSE_STREAM' : 'BUFFERED' },
    ...(environment.length > 0 && { environment: Object.fromEntries(environment) }),
    ...(events.length > 0 && { events }),
  };
}

export const YAML: FileFormat = {
  lines: yamlLines,

  ownKeys(before, after, indent) {
    const leavesMapping = (line: string) => /^\s*[^\s#]/.test(line) && !line.startsWith(indent);
    const end = after.findIndex(leavesMapping);
    const siblings = [
      ...before.slice(before.findLastIndex(leavesMapping) + 1),
      ...after.slice(0, end < 0 ? undefined : end),
    ];
    return siblings.flatMap((line) => /^(\w+):/.exec(line.slice(indent.length))?.[1] ?? []);
  },
};

function yamlLines(key: string, value: unknown): string[] {
  if (typeof value !== 'object' || value === null) return [`${key}: ${JSON.stringify(value)}`];

  const members = (object: object) =>
    Object.entries(object).flatMap(([name, member]) => yamlLines(name, member));
  const inner = Array.isArray(value)
    ? value.flatMap((item) => members(item).map((line, index) => (index === 0 ? '- ' : '  ') + line))
    : members(value);
  return [`${key}:`, ...inner.map((line) => `  ${line}`)];
}

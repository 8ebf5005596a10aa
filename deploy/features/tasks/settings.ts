import * as z from 'zod';
import { SERVICES } from '../../../core/features/tasks/manifest.ts';
import { count, flag, group, list, section, template } from '../../config/section.ts';
import { timeout } from '../outbound/client.ts';

const roots = (help: string) => z.record(z.string(), template()).default({}).describe(help);

export const taskSettings = section('Tasks', {
  MaxDepth: count(8, 'How many levels deep `db` tasks may give further tasks.', 1),
  MaxTasks: count(1000, 'The most tasks of one request or one run of a job, at all levels together.', 1),
  MaxBackgroundTasks: count(
    10_000,
    'The most `nowait` tasks under way in one instance. A further one is waited for.',
  ),
  DefaultTimeout: timeout('For a task that gives no `timeout`.'),
  MaxTimeout: timeout('The longest timeout or pause that a task may ask for.', '600s'),
  MaxResponseBytes: count(
    10 * 1024 * 1024,
    'The largest response that `responseTo` saves, or that a `db` or `command` task may have.',
    1,
  ),
  ProxyServices: z
    .array(z.enum(SERVICES))
    .default([])
    .describe('The services that the answer of an upstream may use, under `@tasks` with `@proxy`.'),

  Http: group(
    {
      Enabled: flag(true, 'Lets tasks call outside services.'),
      AllowedHosts: z
        .array(template())
        .default([])
        .describe('When set, the only hosts that may be called: `name`, `name:port`, `*.domain` or a URL.'),
    },
    'The `http` service.',
  ),
  File: group(
    {
      Roots: roots('Folders by name: with `"files": "data"`, the path `/files/a.txt` is `data/a.txt`.'),
      ReadOnlyRoots: roots('The same, for folders that tasks may only read.'),
    },
    'The `file` service, which is on when it has a root.',
  ),
  Command: group(
    {
      Enabled: flag(false, "Lets tasks run programs as the server's own user, on Node and Deno."),
      AllowedPrograms: list('The names or paths that a command may start with, exactly as it writes them.'),
      Variables: list('The only environment variables that a program gets.', ['PATH', 'LANG', 'TZ']),
    },
    'The `command` service.',
  ),
});
